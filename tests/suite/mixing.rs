//! `columns`, `mono`, `gain` and `full_scale`, against the same sums made here.

use polyrate::{Dtype, Order, Plan, Signal, Spec, Stream};

use crate::support::compare::{assert_close, floats, scaled};
use crate::support::engines::{ENGINES, cpu};
use crate::support::parse::operation;
use crate::support::random::Random;

const OPERATIONS: [&str; 8] = [
    "resample up=2 down=3",
    "resample",
    "resample down=2 pad=constant pad_value=0.5",
    "resample down=2 pad=mean",
    "decimate factor=2",
    "fourier factor=2",
    "upsample factor=2",
    "downsample factor=3",
];

/// The ways in which two axes can lie in memory.
#[derive(Clone, Copy, Debug)]
struct Axes {
    time: usize,
    order: Order,
}

impl Axes {
    fn random(random: &mut Random) -> Self {
        Self {
            time: random.within(0..=1),
            order: random.pick(&[Order::RowMajor, Order::ColumnMajor]),
        }
    }

    fn signal(self, channels: &[Vec<f64>]) -> Signal<'static> {
        let mut shape = [channels.len(); 2];
        shape[self.time] = channels[0].len();
        let spec = Spec::array(Dtype::Float64, &shape).unwrap();

        let mut values = channels.concat();
        if (self.time == 0) == (self.order == Order::RowMajor) {
            for (index, value) in values.iter_mut().enumerate() {
                *value = channels[index % channels.len()][index / channels.len()];
            }
        }
        Signal::from_vec(spec.with_order(self.order), values).unwrap()
    }
}

/// The channels of an output of one or two axes.
fn channels_of(signal: &Signal) -> Vec<Vec<f64>> {
    let spec = signal.spec();
    let values = floats(signal);
    let time = spec.axis().unwrap();
    let length = spec.shape()[time];
    if (time == 0) == (spec.order() == Order::RowMajor) {
        let count = values.len() / length;
        let channel = |first| values[first..].iter().step_by(count).copied().collect();
        (0..count).map(channel).collect()
    } else {
        values.chunks(length).map(Vec::from).collect()
    }
}

fn mean(channels: &[Vec<f64>]) -> Vec<f64> {
    let sum = |time| channels.iter().map(|channel| channel[time]).sum::<f64>();
    let times = 0..channels[0].len();
    times
        .map(|time| sum(time) / channels.len() as f64)
        .collect()
}

#[test]
fn a_mix_equals_the_operation_on_channels_that_were_mixed_beforehand() {
    let mut random = Random::new(1);
    for case in 0..300 {
        // Some are long enough for several threads.
        let length = if case % 50 == 0 { 70_001 } else { 101 };
        let count = random.within(1..=4);
        let channels: Vec<_> = (0..count).map(|_| random.noise(length)).collect();
        let axes = Axes::random(&mut random);
        let base = random.pick(&OPERATIONS);
        let mut text = format!("{base} axis={}", axes.time);

        let mut wanted = channels.clone();
        if random.pick(&[true, false]) {
            let listed = 0..random.within(1..=5);
            let numbers: Vec<_> = listed.map(|_| random.within(1..=count)).collect();
            wanted = numbers.iter().map(|n| channels[n - 1].clone()).collect();
            let numbers: Vec<_> = numbers.iter().map(usize::to_string).collect();
            text += &format!(" columns={}", numbers.join(","));
        }
        let is_mono = random.pick(&[true, false]);
        if is_mono {
            wanted = vec![mean(&wanted)];
            text += " mono=true";
        }
        let tenfolds = random.pick(&[0, -1, 1]);
        text += &format!(" gain={}", 20 * tenfolds);

        let got = cpu().run(&operation(&text), &axes.signal(&channels)).signal;
        assert_eq!(got.spec().shape().len(), if is_mono { 1 } else { 2 });
        let got = channels_of(&got);
        assert_eq!(got.len(), wanted.len(), "{text} {axes:?}");
        for (got, input) in got.iter().zip(&wanted) {
            let alone = cpu().run(&operation(base), &Signal::interleaved(input, 1).unwrap());
            let want = scaled(&floats(&alone.signal), 10f64.powi(tenfolds));
            assert_close(got, &want, 1e-5, &format!("{text} {axes:?}"));
        }
    }
}

#[test]
fn a_stream_mixes_blocks_of_any_size_and_alignment() {
    let noise = Random::new(2).noise(3 * 2000);
    let samples: Vec<i16> = noise.iter().map(|value| (value * 9000.0) as i16).collect();
    let signal = Signal::interleaved(&samples, 3).unwrap().with_audio(true);
    let misaligned = [&[0], signal.as_bytes()].concat();

    for mix in ["mono=true", "columns=3-2", "columns=1,3 mono=true gain=-6"] {
        for engine in ENGINES.iter() {
            let operation = operation(&format!("resample down=3 dtype=float32 {mix}"));
            let mut stream = Stream::new(&engine.engine, &operation, signal.spec()).unwrap();
            let mut bytes = Vec::new();
            for block in misaligned[1..].chunks(6 * 777) {
                bytes.extend(stream.push_bytes(block).unwrap());
            }
            bytes.extend(stream.finish_bytes().unwrap());

            let whole = engine.run(&operation, &signal).signal;
            let streamed = Signal::from_bytes(whole.spec().clone(), &bytes).unwrap();
            assert_close(&floats(&streamed), &floats(&whole), 1e-5, mix);
        }
    }
}

#[test]
fn a_planar_signal_does_not_stream_although_its_mean_would() {
    let planar = Spec::planar(Dtype::Float32, 2, 100).unwrap();
    let plan = Plan::new(&operation("resample mono=true"), &planar).unwrap();
    assert!(plan.streams().is_err());
}

#[test]
fn chosen_channels_keep_every_bit_and_complex_ones_both_parts() {
    let large = [i64::MAX, 1, i64::MIN + 1, 2];
    let signal = Signal::interleaved(&large, 2).unwrap();
    let output = cpu().run(&operation("downsample factor=1 columns=1"), &signal);
    assert_eq!(
        output.signal.into_vec::<i64>().unwrap(),
        [large[0], large[2]]
    );

    let complex = [[1.0f32, 2.0], [3.0, 6.0], [5.0, 0.0], [7.0, 4.0]];
    let interleaved = Signal::interleaved(&complex, 2).unwrap();
    let planar = Signal::planar(&complex, 2).unwrap();
    for (signal, mix, want) in [
        (&interleaved, "mono=true", [[2.0, 4.0], [6.0, 2.0]]),
        (&interleaved, "columns=2", [[3.0, 6.0], [7.0, 4.0]]),
        (&planar, "mono=true", [[3.0, 1.0], [5.0, 5.0]]),
        (&planar, "columns=2", [[5.0, 0.0], [7.0, 4.0]]),
    ] {
        let output = cpu().run(&operation(&format!("resample {mix}")), signal);
        assert_eq!(output.signal.into_vec::<[f32; 2]>().unwrap(), want, "{mix}");
    }
}

#[test]
fn the_mean_of_integers_is_a_float_unless_they_are_audio() {
    let pair = Signal::interleaved(&[128u8, 131, 0, 255], 2).unwrap();
    let mono = operation("downsample factor=1 mono=true");
    let output = cpu().run(&mono, &pair).signal;
    assert_eq!(output.into_vec::<f32>().unwrap(), [129.5, 127.5]);

    // Silence is 128, so twice the level is twice the distance from that.
    let louder = mono.gain(20.0 * 2f64.log10());
    let output = cpu().run(&louder, &pair.with_audio(true)).signal;
    assert_eq!(output.into_vec::<u8>().unwrap(), [131, 127]);
}

#[test]
fn full_scale_makes_the_integers_of_an_array_stand_for_plus_and_minus_one() {
    let floats = Signal::interleaved(&[0.5f32, -1.0], 1).unwrap();
    let output = cpu().run(&operation("resample dtype=int16 full_scale=true"), &floats);
    assert_eq!(output.signal.into_vec::<i16>().unwrap(), [16_384, -32_768]);

    let integers = Signal::interleaved(&[64i8, -128], 1).unwrap();
    let scaling = operation("resample dtype=float32 full_scale=true");
    let output = cpu().run(&scaling, &integers);
    assert_eq!(output.signal.into_vec::<f32>().unwrap(), [0.5, -1.0]);
}

#[test]
fn a_mix_that_does_not_suit_the_signal_is_refused_by_name() {
    let many = format!("columns={}", vec!["1-2000"; 600].join(","));
    for (shape, mix, word) in [
        (&[9, 2][..], "columns=3", "1 to 2"),
        (&[9, 2], "columns=0", "1 to 2"),
        (&[9, 2], "columns=left", "\"left\""),
        (&[9, 2], "columns=1,", "`columns`"),
        (&[9, 2000], &many, "limit"),
        (&[9, 2, 2], "mono=true", "one axis"),
        (&[9, 0], "mono=true", "no channels"),
        (&[9, 2], "gain=301", "`gain=301`"),
    ] {
        let spec = Spec::array(Dtype::Float32, shape).unwrap();
        let error = Plan::new(&operation(&format!("resample axis=0 {mix}")), &spec).unwrap_err();
        assert!(error.to_string().contains(word), "{error}");
    }
}
