//! `hold`: no pulse is lost and no value is invented, whole, in streams and in pieces.

use polyrate::{Dtype, Order, Plan, Sample, Signal, Spec, Stream};
use polyrate_reference as reference;

use crate::support::compare::{assert_close, floats};
use crate::support::engines::{ENGINES, cpu};
use crate::support::parse::operation;
use crate::support::random::Random;
use crate::support::states::{assert_same_states, random_states};

/// An operation whose output `n` lies at `(n·down + shift) / up` among the input's samples.
#[derive(Clone, Copy, Debug)]
struct Timing {
    text: &'static str,
    up: i64,
    down: i64,
    shift: i64,
}

const fn timing(text: &'static str, up: i64, down: i64, shift: i64) -> Timing {
    Timing {
        text,
        up,
        down,
        shift,
    }
}

const TIMINGS: [Timing; 14] = [
    timing("resample", 1, 1, 0),
    timing("resample down=12 quality=scipy", 1, 12, 0),
    timing("resample up=2 down=7 quality=fast", 2, 7, 0),
    timing("resample up=5 down=3 quality=scipy", 5, 3, 0),
    timing("resample down=4 taps=1", 1, 4, 0),
    timing("resample down=5 quality=scipy length=90", 1, 5, 0),
    timing("upfirdn down=3 taps=1,2,3,4,5,6,7,8", 1, 3, 0),
    timing("upfirdn up=7 down=2 taps=1,2,3", 7, 2, 0),
    timing("interp factor=3", 3, 1, 0),
    timing("decimate factor=5 phase=3", 1, 5, 3),
    timing("decimate factor=4 filter=fir zero_phase=false", 1, 4, 0),
    timing("upsample factor=3 phase=2", 3, 1, -2),
    timing("downsample factor=30 phase=11", 1, 30, 11),
    timing("fourier factor=2", 2, 1, 0),
];

impl Timing {
    /// The reference's `outputs` for the held channel `x`.
    fn expected(self, x: &[f64], outputs: usize) -> Vec<f64> {
        let last = x.len() as i64 - 1;
        let input_at = |n: i64| (n * self.down + self.shift).div_euclid(self.up);
        // `length` may cut the output short of the input's end, or take it beyond.
        let instants = (0..).take_while(|&n| n < outputs as i64 || input_at(n) <= last);
        let at: Vec<_> = instants
            .map(|n| input_at(n).clamp(0, last) as usize)
            .collect();
        reference::hold(x, &at)[..outputs].to_vec()
    }
}

fn interleave(first: &[f64], second: &[f64]) -> Vec<f64> {
    let pairs = first.iter().zip(second);
    pairs.flat_map(|(&a, &b)| [a, b]).collect()
}

/// One of two interleaved channels.
fn channel(values: &[f64], index: usize) -> Vec<f64> {
    values.iter().skip(index).step_by(2).copied().collect()
}

/// The output of `text` for the one held channel `x`.
fn held<S: Sample, D: Sample>(text: &str, x: &[S]) -> Vec<D> {
    let signal = Signal::interleaved(x, 1).unwrap();
    let output = cpu().run(&operation(&format!("{text} hold=1")), &signal);
    output.signal.into_vec().unwrap()
}

#[test]
fn a_held_channel_follows_the_reference_and_the_other_is_filtered_as_ever() {
    let mut random = Random::new(1);
    for engine in ENGINES.iter() {
        for timing in TIMINGS {
            let text = timing.text;
            let length = random.within(1..=700);
            let noise = random.noise(length);
            let states = random_states(&mut random, length);
            let both = interleave(&noise, &states);
            let signal = Signal::interleaved(&both, 2).unwrap();

            let holding = operation(&format!("{text} hold=2 nan=reject"));
            let got = floats(&engine.run(&holding, &signal).signal);
            let alone = cpu().run(&operation(text), &Signal::interleaved(&noise, 1).unwrap());
            let alone = floats(&alone.signal);
            assert_close(&channel(&got, 0), &alone, 1e-3, text);
            let want = timing.expected(&states, alone.len());
            assert_same_states(&channel(&got, 1), &want, text);
        }
    }
}

#[test]
fn whole_signals_and_streams_agree_with_the_reference_however_crowded_the_states() {
    let mut random = Random::new(2);
    for _ in 0..1500 {
        let timing = random.pick(&TIMINGS);
        let length = random.length(400).max(1);
        let states = random_states(&mut random, length);
        let whole: Vec<f64> = held(timing.text, &states);
        assert_same_states(&whole, &timing.expected(&states, whole.len()), timing.text);

        let holding = operation(&format!("{} hold=1", timing.text));
        let spec = Spec::interleaved(Dtype::Float64, 0, 1).unwrap();
        let Ok(mut stream) = Stream::new(&cpu().engine, &holding, &spec) else {
            continue;
        };
        let mut streamed = Vec::new();
        for block in states.chunks(random.pick(&[1, 7, 100])) {
            streamed.extend_from_slice(stream.push(block).unwrap());
        }
        streamed.extend_from_slice(stream.finish().unwrap());
        assert_same_states(&streamed, &whole, timing.text);
    }
}

#[test]
fn pieces_with_the_plans_reach_join_to_the_whole() {
    let mut random = Random::new(3);
    for _ in 0..300 {
        let Timing { text, up, down, .. } = random.pick(&TIMINGS[..5]);
        let states = random_states(&mut random, 900);
        let whole: Vec<f64> = held(text, &states);
        let spec = Spec::array(Dtype::Float64, &[states.len()]).unwrap();
        let plan = Plan::new(&operation(&format!("{text} hold=1")), &spec).unwrap();
        let reach = plan.reach().unwrap() as usize;

        let start = random.within(0..=whole.len() - 1);
        let end = random.within(start + 1..=whole.len());
        let input_at = |n: usize| n * down as usize / up as usize;
        let offset = input_at(start).saturating_sub(reach);
        let piece = &states[offset..states.len().min(input_at(end) + reach + 1)];
        let count = end - start;
        let text = format!("{text} offset={offset} start={start} count={count}");
        assert_same_states(&held(&text, piece), &whole[start..end], &text);
    }
}

#[test]
fn a_piece_without_the_context_that_its_states_need_is_refused() {
    let spec = Spec::array(Dtype::Float32, &[100]).unwrap();
    let piece = operation("resample down=4 taps=1 offset=40 start=11 hold=1");
    let error = Plan::new(&piece, &spec).unwrap_err().to_string();
    assert!(error.contains("start at 19"), "{error}");
}

#[test]
fn every_pulse_that_has_room_shows_once_in_the_next_output() {
    let mut random = Random::new(4);
    for _ in 0..200 {
        let factor = random.within(2..=20);
        let mut x = vec![0i32; 100 * factor];
        let mut want = [0; 100];
        for slot in 0..32 {
            let first = 3 * slot * factor + random.within(1..=factor);
            let width = random.within(1..=factor);
            let value = random.within(1..=3) as i32;
            x[first..first + width].fill(value);
            want[first.div_ceil(factor)] = value;
        }

        let text = format!("resample down={factor} dtype=int32 hold=1");
        let output = cpu().run(&operation(&text), &Signal::interleaved(&x, 1).unwrap());
        assert_eq!(output.signal.as_slice::<i32>().unwrap(), want);
        assert_eq!(output.lost_states, 0);
    }
}

#[test]
fn crowded_pulses_take_an_output_each_and_those_without_one_are_counted() {
    let digits = |text: &str| -> Vec<u8> {
        let digits = text.bytes().filter(u8::is_ascii_digit);
        digits.map(|digit| digit - b'0').collect()
    };
    for (input, want, lost) in [
        ("0000 0790 0000 0000 0000", "00790", 0),
        ("0000 0070 5000 0000 0000", "00750", 0),
        ("0000 0076 6666 6666", "0076", 0),
        ("0000 5000 5000 0000 0000", "05050", 0),
        ("0000 0000 0700", "007", 0),
        ("0000 0700 0700 0000 0000", "00770", 1),
        ("0000 0000 0006", "000", 1),
        ("0000 1111 1177", "011", 1),
        ("0000 0000 1177", "001", 1),
        ("0000 0000 0577", "005", 1),
        ("0123 4567 89", "048", 0),
        ("0000 1171 2222 3333", "0123", 1),
    ] {
        let x = digits(input);
        let signal = Signal::interleaved(&x, 1).unwrap();
        let output = cpu().run(&operation("downsample factor=4 hold=1"), &signal);
        assert_eq!(output.signal.as_bytes(), digits(want), "{input}");
        assert_eq!(output.lost_states, lost, "{input}");
    }
}

#[test]
fn words_keep_every_bit_and_are_refused_where_they_cannot() {
    let long = [u64::MAX - 1, u64::MAX - 1, u64::MAX - 2];
    let kept: Vec<u64> = held("resample down=2 dtype=uint64", &long);
    assert_eq!(kept, [u64::MAX - 1, u64::MAX - 2]);
    assert_eq!(held::<_, f64>("resample", &[i32::MAX]), [2_147_483_647.0]);
    assert_eq!(held::<_, i64>("resample dtype=int64", &[-3i8]), [-3]);
    assert_eq!(held::<_, u8>("resample dtype=uint8 gain=20", &[7.0]), [7]);
    let complex: Vec<[f32; 2]> = held("resample up=2 dtype=float32", &[[1.0, -2.0]]);
    assert_eq!(complex, [[1.0, -2.0]; 2]);

    // On the scale of audio, a state is a level like any other.
    let scaled = "resample full_scale=true";
    let float: Vec<f32> = held(&format!("{scaled} dtype=float32"), &[64i16]);
    assert_eq!(float, [64.0 / 32_768.0]);
    let wider: Vec<i16> = held(&format!("{scaled} dtype=int16"), &[129u8]);
    assert_eq!(wider, [256]);
    let level: Vec<i16> = held(&format!("{scaled} dtype=int16"), &[1.0f32, -0.5]);
    assert_eq!(level, [32_767, -16_384]);

    for (signal, parameters) in [
        (Signal::interleaved(&long, 1), ""),
        (Signal::interleaved(&long, 1), "dtype=int64"),
        (Signal::interleaved(&[1 << 23], 1), "dtype=int24"),
        (Signal::interleaved(&[16_777_217.0], 1), "dtype=float32"),
        (Signal::interleaved(&[0.5], 1), "dtype=int16"),
        (Signal::interleaved(&[f32::NAN], 1), "dtype=int16"),
        (Signal::interleaved(&[1i16], 1), "dtype=int8 full_scale=1"),
    ] {
        let signal = signal.unwrap();
        let holding = operation(&format!("resample hold=1 {parameters}"));
        let error = cpu().engine.run(&holding, &signal).unwrap_err().to_string();
        let own = signal.spec().dtype();
        assert!(error.contains(&format!("`dtype={own}`")), "{error}");
        let mended = cpu().run(&holding.dtype(own), &signal).signal;
        assert_eq!(mended.as_bytes(), signal.as_bytes());
    }
}

#[test]
fn a_held_channel_is_never_counted_as_clipped() {
    let square = |time: usize| if time % 100 < 50 { i16::MAX } else { i16::MIN };
    let x: Vec<i16> = (0..1000).flat_map(|time| [5, square(time)]).collect();
    let signal = Signal::interleaved(&x, 2).unwrap();
    let filtering = operation("resample down=2 dtype=int16");
    let holding = filtering.clone().hold("2".into());

    for engine in ENGINES.iter() {
        assert!(engine.run(&filtering, &signal).clipped > 0);
        assert_eq!(engine.run(&holding, &signal).clipped, 0);
        let mut stream = Stream::new(&engine.engine, &holding, signal.spec()).unwrap();
        stream.push::<i16, i16>(&x).unwrap();
        assert_eq!(stream.clipped(), 0);
    }
}

#[test]
fn hold_counts_the_inputs_channels_however_they_lie_or_are_mixed() {
    let planar = [1.0, 1.0, 0.0, 8.0, 3.0, 3.0];
    let by_rows = Signal::planar(&planar, 3).unwrap();
    let spec = Spec::interleaved(Dtype::Float64, 2, 3).unwrap();
    let by_columns = Signal::new(spec.with_order(Order::ColumnMajor), &planar).unwrap();

    for (mix, want) in [
        (
            "columns=2,1 gain=20",
            &[0., 0., 8., 8., 10., 10., 10., 10.][..],
        ),
        ("columns=3", &[3.0; 4]),
        ("mono=true", &[2.0; 4]),
        ("mono=true columns=2", &[0.0, 0.0, 8.0, 8.0]),
    ] {
        for signal in [&by_rows, &by_columns] {
            let output = cpu().run(&operation(&format!("resample up=2 hold=2 {mix}")), signal);
            assert_close(&floats(&output.signal), want, 1e-4, mix);
        }
    }
}

#[test]
fn a_hold_that_does_not_suit_the_signal_is_refused_by_name() {
    for (shape, parameters, word) in [
        (&[9, 2][..], "hold=3", "`hold`: there is no channel"),
        (&[9, 2, 2], "hold=1", "one axis"),
        (&[9, 2], "hold=1-2 mono=true", "leave `mono` out"),
    ] {
        let spec = Spec::array(Dtype::Float32, shape).unwrap();
        let error = Plan::new(&operation(&format!("resample {parameters}")), &spec).unwrap_err();
        assert!(error.to_string().contains(word), "{error}");
    }
}
