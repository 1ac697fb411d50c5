//! EDF and BDF, in files that are built and taken apart here by their specification.

use std::f64::consts::TAU;

use crate::samples::{assert_close, npy};
use crate::shell::Shell;

/// The widths of the fields of a signal, in their order.
const SIGNAL_WIDTHS: [usize; 10] = [16, 80, 8, 8, 8, 8, 8, 80, 8, 32];
const ANNOTATION_BYTES: usize = 60;

/// A signal from −100 to 100 µV, in steps of 0.1.
struct TestSignal {
    label: &'static str,
    rate: usize,
    /// Its value at a time in seconds.
    value: fn(f64) -> f64,
}

fn slow_tone(seconds: f64) -> f64 {
    50.0 * (TAU * seconds / 2.0).cos()
}

const EEG: TestSignal = TestSignal {
    label: "EEG",
    rate: 64,
    value: slow_tone,
};

const BREATH: TestSignal = TestSignal {
    label: "Resp",
    rate: 8,
    value: |seconds| -slow_tone(seconds),
};

/// An EDF+ with a record of one second at each of `onsets`, and an annotation in the first.
fn edf(signals: &[TestSignal], onsets: &[u32]) -> Vec<u8> {
    let count = signals.len() + 1;
    let has_gaps = onsets.windows(2).any(|pair| pair[1] != pair[0] + 1);
    let mut file = format!(
        "{:8}{:80}{:80}01.03.2423.00.00{:<8}{:44}{:<8}{:8}{count:<4}",
        "0",
        "X X X X",
        "Startdate 01-MAR-2024 X X X",
        256 * (count + 1),
        if has_gaps { "EDF+D" } else { "EDF+C" },
        onsets.len(),
        "1",
    );

    let mut fields: Vec<String> = Vec::new();
    for TestSignal { label, rate, .. } in signals {
        fields.push(format!("{label},,uV,-100,100,-1000,1000,,{rate},"));
    }
    let samples = ANNOTATION_BYTES / 2;
    fields.push(format!("EDF Annotations,,,-1,1,-32768,32767,,{samples},"));
    for (index, width) in SIGNAL_WIDTHS.into_iter().enumerate() {
        for signal in &fields {
            file += &format!("{:width$}", signal.split(',').nth(index).unwrap());
        }
    }

    let mut file = file.into_bytes();
    for &onset in onsets {
        for signal in signals {
            for index in 0..signal.rate {
                let value = (signal.value)(f64::from(onset) + index as f64 / signal.rate as f64);
                file.extend(((value * 10.0).round() as i16).to_le_bytes());
            }
        }
        let mut text = format!("+{onset}\x14\x14\0").into_bytes();
        if onset == onsets[0] {
            text.extend(b"+2.5\x151\x14arousal\x14\0");
        }
        text.resize(ANNOTATION_BYTES, 0);
        file.extend(text);
    }
    file
}

fn seconds(count: u32) -> Vec<u32> {
    (0..count).collect()
}

/// What a file holds of one signal.
struct StoredSignal {
    samples_per_record: usize,
    physical_max: f64,
    values: Vec<f32>,
    bytes: Vec<u8>,
}

fn signals_of(file: &[u8]) -> Vec<StoredSignal> {
    let number = |offset: usize, width: usize| -> f64 {
        let text = String::from_utf8_lossy(&file[offset..][..width]);
        text.trim().parse().unwrap()
    };
    let count = number(252, 4) as usize;
    let field = |index: usize, signal: usize| {
        let before: usize = SIGNAL_WIDTHS[..index].iter().sum();
        number(256 + before * count + 8 * signal, 8)
    };
    let record_size: usize = (0..count).map(|signal| 2 * field(8, signal) as usize).sum();
    let records = &file[256 * (count + 1)..];
    assert_eq!(records.len(), number(236, 8) as usize * record_size);

    let mut signals = Vec::new();
    let mut offset = 0;
    for signal in 0..count {
        let size = 2 * field(8, signal) as usize;
        let parts = records
            .chunks(record_size)
            .map(|one| &one[offset..][..size]);
        let bytes = parts.collect::<Vec<_>>().concat();
        offset += size;

        let [low, high, digital_low, digital_high] = [3, 4, 5, 6].map(|at| field(at, signal));
        let physical = |pair: &[u8]| {
            let digital = f64::from(i16::from_le_bytes([pair[0], pair[1]]));
            (low + (digital - digital_low) * (high - low) / (digital_high - digital_low)) as f32
        };
        signals.push(StoredSignal {
            samples_per_record: size / 2,
            physical_max: high,
            values: bytes.chunks(2).map(physical).collect(),
            bytes,
        });
    }
    signals
}

fn has_text(signal: &StoredSignal, text: &str) -> bool {
    String::from_utf8_lossy(&signal.bytes).contains(text)
}

/// `found` must be `signal` at `rate` from `start` seconds on, but for four seconds at its end.
#[track_caller]
fn assert_is(found: &[f32], signal: &TestSignal, rate: usize, start: f64) {
    let found = &found[..found.len() - 4 * rate];
    let at = |index| (signal.value)(start + index as f64 / rate as f64) as f32;
    let expected: Vec<f32> = (0..found.len()).map(at).collect();
    assert_close(found, &expected, 0.15, signal.label);
}

#[test]
fn mixed_rates_become_one_whether_held_or_streamed() {
    let shell = Shell::new();
    // The longer is past what is held whole, and has several blocks.
    for length in [40, 40_000] {
        let input = edf(&[EEG, BREATH], &seconds(length));
        shell.write("in.edf", &input);
        shell.run("polyrate resample in.edf out.edf --rate 48");

        let output = shell.read("out.edf");
        assert_eq!(output[..256], input[..256]);
        let signals = signals_of(&output);
        for (found, signal) in signals.iter().zip([EEG, BREATH]) {
            assert_eq!(found.physical_max, 100.0);
            assert_eq!(found.values.len(), 48 * length as usize);
            assert_is(&found.values, &signal, 48, 0.0);
        }
        assert!(has_text(&signals[2], "+2.5\x151\x14arousal\x14\0"));
        assert!(has_text(&signals[2], "\0+39\x14\x14\0"));
    }
}

#[test]
fn a_ratio_keeps_the_rates_apart_where_the_format_can() {
    let shell = Shell::new();
    shell.write("in.edf", edf(&[EEG, BREATH], &seconds(40)));

    let signals = signals_of(&shell.run("cat in.edf | polyrate resample - - --down 2"));
    assert_eq!(signals[0].samples_per_record, 32);
    assert_is(&signals[0].values, &EEG, 32, 0.0);
    assert_is(&signals[1].values, &BREATH, 4, 0.0);

    let frames = shell.floats("polyrate resample in.edf - --down 2 --format raw 2>notes");
    let breath: Vec<f32> = frames.iter().skip(1).step_by(2).copied().collect();
    assert_is(&breath, &BREATH, 32, 0.0);
    shell.run("grep 'brought to 32 Hz' notes; grep 'annotations (1)' notes");

    let decimate = "polyrate decimate in.edf - --factor 2 --filter fir --format raw";
    shell.assert_fails(decimate, &["different rates", "columns"]);
    let alone = shell.floats(&format!("{decimate} --pad reflect --columns resp"));
    assert_eq!(alone.len(), 160);
}

#[test]
fn the_stretches_between_gaps_are_resampled_apart() {
    let shell = Shell::new();
    let onsets: Vec<u32> = (0..30).chain(51..81).collect();
    shell.write("in.edf", edf(&[EEG], &onsets));

    let output = shell.run("polyrate resample in.edf - --rate 16");
    assert_eq!(&output[192..197], b"EDF+D");
    let signals = signals_of(&output);
    assert_is(&signals[0].values[..480], &EEG, 16, 0.0);
    assert_is(&signals[0].values[480..], &EEG, 16, 51.0);
    assert!(has_text(&signals[1], "\0+51\x14\x14") && !has_text(&signals[1], "+30\x14"));

    let flatten = "polyrate resample in.edf - --rate 16 --format raw";
    shell.assert_fails(flatten, &["gaps", "51.0", "nan"]);
    let filled = shell.floats(&format!("{flatten} --gaps nan"));
    assert!(filled[480..816].iter().all(|value| value.is_nan()));
    assert_is(&filled[816..], &EEG, 16, 51.0);
}

#[test]
fn overshoot_widens_the_range_and_a_state_keeps_its_pulse() {
    let square = TestSignal {
        value: |seconds| 100.0 * slow_tone(seconds + 0.001).signum(),
        ..EEG
    };
    let trigger = TestSignal {
        label: "Trigger",
        value: |seconds| 7.0 * f64::from(seconds == 3.0 + 1.0 / 64.0),
        ..EEG
    };
    let shell = Shell::new();
    shell.write("in.edf", edf(&[square, trigger], &seconds(20)));

    let signals = signals_of(&shell.run("polyrate resample in.edf - --rate 16 2>notes"));
    shell.run("grep 'range of \"EEG\"' notes; grep '\"Trigger\" is a state' notes");
    let expected = shell.floats("polyrate resample in.edf - --rate 16 --columns 1 --format raw");
    assert!(expected.iter().any(|&value| value > 105.0));
    assert_close(&signals[0].values, &expected, 0.002, "the square wave");

    let mut pulse = vec![0.0; 320];
    pulse[49] = 7.0;
    assert_close(&signals[1].values, &pulse, 1e-6, "the trigger");
}

#[test]
fn joined_rates_are_dithered_once_and_their_states_not_at_all() {
    let trigger = TestSignal {
        label: "Trigger",
        rate: 8,
        value: |_| 7.0,
    };
    let shell = Shell::new();
    shell.write("in.edf", edf(&[EEG, trigger], &seconds(100)));

    let command = "polyrate resample in.edf - --rate 16 --format raw";
    let exact = shell.floats(command);
    let dithered = shell.run(&format!("{command} --dtype int8 --dither tpdf"));
    let mut powers = [0.0; 2];
    for (index, (&byte, exact)) in dithered.iter().zip(exact).enumerate() {
        powers[index % 2] += (f32::from(byte as i8) - exact).powi(2) / 1600.0;
    }
    assert_close(&powers[..1], &[0.25], 0.03, "the EEG");
    assert_close(&powers[1..], &[0.0], 1e-6, "the trigger");
}

#[test]
fn a_table_gets_the_names_and_times() {
    let shell = Shell::new();
    shell.write("in.edf", edf(&[EEG], &seconds(2)));
    let table = shell.text("polyrate downsample in.edf - --factor 64 --format csv");
    let lines: Vec<&str> = table.lines().collect();
    assert!(lines[0].contains("EEG"), "{table}");
    assert!(table.contains("2024-03-01T23:00:01,-50"), "{table}");
}

#[test]
fn a_unit_after_a_name_goes_to_its_own_field() {
    let shell = Shell::new();
    shell.write("in.csv", "time,Fz (uV),EOG (left)\n0,1,2\n0.5,3,4\n");
    shell.run("polyrate resample in.csv out.edf");

    // The labels follow the 256 bytes of the file's own header, and the units follow the labels and
    // the transducers.
    let header = shell.text("head -c 768 out.edf");
    assert_eq!(&header[256..288], "Fz              EOG (left)      ");
    assert_eq!(&header[448..464], "uV              ");
}

#[test]
fn each_refusal_has_a_remedy_that_works() {
    let shell = Shell::new();
    let whole = edf(&[EEG], &seconds(9));
    shell.write("in.edf", &whole);
    shell.write("cut.edf", &whole[..whole.len() - 1]);
    shell.write("nan.npy", npy("(3,)", &[1.0, f32::NAN, 3.0]));

    let cases = [
        ("cut.edf", "", "truncated", "--truncated keep"),
        ("in.edf", "--input-dtype int16", "leave it out", ""),
        ("in.edf", "--dtype int16", "leave", ""),
        ("in.edf", "--dither tpdf", "leave `dither` out", ""),
        ("in.edf", "--rate 30.0000001", "round", "--rate 30"),
        (
            "nan.npy",
            "",
            "input_rate",
            "--input-rate 9 --nan interpolate",
        ),
        (
            "nan.npy",
            "--input-rate 9",
            "interpolate",
            "--input-rate 9 --nan interpolate",
        ),
    ];
    for (input, wrong, word, right) in cases {
        shell.assert_fails(&format!("polyrate resample {input} a.edf {wrong}"), &[word]);
        shell.run(&format!("polyrate resample {input} a.edf {right}"));
    }
    assert_eq!(
        signals_of(&shell.read("a.edf"))[0].values[..3],
        [1.0, 2.0, 3.0]
    );
}

#[test]
fn a_recording_in_an_archive_is_converted_as_it_is_alone() {
    let shell = Shell::new();
    shell.write("night.edf", edf(&[EEG, BREATH], &seconds(20)));
    shell
        .run("tar cf in.tar night.edf; polyrate resample in.tar out.tar --rate 16 --on-error skip");
    assert!(shell.run("tar xOf out.tar") == shell.run("polyrate resample night.edf - --rate 16"));
}

#[test]
fn a_description_has_the_rates_and_the_gaps() {
    let shell = Shell::new();
    shell.write("in.edf", edf(&[EEG, BREATH], &[0, 1, 7]));
    let shown = shell.text("polyrate info in.edf");
    for fact in ["at 64 Hz: \"EEG\"", "at 8 Hz: \"Resp\"", "end at 7 s", "uV"] {
        assert!(shown.contains(fact), "{shown}");
    }
}

#[test]
fn a_folder_keeps_its_hypnograms_and_labels() {
    let shell = Shell::new();
    shell.write("in/night.edf", edf(&[EEG], &seconds(2)));
    shell.write("in/old.rec", edf(&[EEG], &seconds(2)));
    shell.write("in/stages.edf", edf(&[], &[0]));
    shell.write("in/stages.csv", "onset,stage\n0,1\n30,2\n");
    assert_eq!(
        shell.statuses("in out --rate 16"),
        "night.edf converted, old.rec converted, stages.csv copied, stages.edf copied"
    );
    assert_eq!(signals_of(&shell.read("out/old.rec"))[0].values.len(), 32);
}

#[test]
fn a_constant_channel_is_written_whatever_noise_the_filter_leaves_on_it() {
    let shell = Shell::new();
    for value in [100.0, 0.5, 9.81, -36.6, 262_143.0, 3e-9_f32] {
        shell.write(
            "in.csv",
            format!("x\n{}", format!("{value}\n").repeat(1000)),
        );
        for rate in [250, 300] {
            let flags = format!("--input-rate 500 --rate {rate}");
            let notes = shell.text(&format!("polyrate resample in.csv a.edf {flags} 2>&1"));
            assert!(!notes.contains("coarse"), "{notes}");

            let found = &signals_of(&shell.read("a.edf"))[0].values;
            assert_close(found, &vec![value; 2 * rate], value.abs() * 1e-6, &flags);
        }
    }
}

#[test]
fn gaps_are_refused_at_once_for_integers() {
    let shell = Shell::new();
    shell.write("in.edf", edf(&[EEG], &[0, 1, 7]));
    for output in [
        "a.flac",
        "a.flac --gaps nan",
        "a.wav --dtype int16 --gaps nan",
    ] {
        let resample = format!("polyrate resample in.edf {output} --rate 16");
        shell.assert_fails(&resample, &["integers", "edf", "npy"]);
    }
    shell.run("polyrate resample in.edf a.edf --rate 16");
    shell.run("polyrate resample in.edf a.npy --rate 16 --gaps nan");
}

#[test]
fn a_marker_outside_its_stated_range_keeps_its_integers_and_its_values() {
    let marker = TestSignal {
        label: "Marker",
        rate: 1,
        value: |seconds| if seconds == 3.0 { 300.1 } else { -100.3 },
    };
    let shell = Shell::new();
    let input = edf(&[EEG, marker], &seconds(8));
    shell.write("in.edf", &input);
    let before = &signals_of(&input)[1];

    for script in [
        "polyrate resample in.edf - --rate 1",
        "polyrate resample in.edf a.bdf --rate 1; polyrate resample a.bdf - --format edf",
    ] {
        let after = &signals_of(&shell.run(script))[1];
        assert_eq!(after.bytes, before.bytes);
        assert_close(&after.values, &before.values, 1e-4, script);
    }
}

#[test]
fn microvolts_that_clip_as_sound_get_remedies_that_work() {
    let shell = Shell::new();
    shell.write("in.edf", edf(&[EEG], &seconds(4)));
    let notes = |rest: &str| shell.text(&format!("polyrate resample in.edf {rest} 2>&1"));

    assert!(notes("a.flac").contains("low enough for the peak"));
    assert!(!notes("a.flac --gain -35").contains("clipped"));
    assert!(!notes("a.npy --format npy --dtype float32").contains("clipped"));
}

#[test]
fn bytes_after_the_stated_records_are_read_only_if_they_are_records() {
    let shell = Shell::new();
    let plus = edf(&[EEG], &seconds(6));
    shell.write("in.edf", &plus);
    let plain = shell.run(
        "polyrate resample in.edf - --format npy | polyrate resample - - --input-rate 64 \
         --format edf",
    );
    let check =
        |file: &[u8], stated: &str, junk: usize, flags: &str, records: usize, word: &str| {
            let mut file = [file, &vec![0x55; junk]].concat();
            file[236..244].copy_from_slice(format!("{stated:8}").as_bytes());
            shell.write("in.edf", file);
            let script = format!("polyrate resample in.edf - --format raw {flags} 2>notes");
            assert_eq!(shell.floats(&script).len(), 64 * records, "{stated} {junk}");
            shell.run(&format!("grep '{word}' notes"));
        };

    for (file, record_size) in [(&plus, 128 + ANNOTATION_BYTES), (&plain, 128)] {
        for junk in [1, 2 * record_size, 2 * record_size + 1] {
            check(file, "6", junk, "", 6, "passed over");
        }
        for stated in ["0", "1"] {
            check(file, stated, 0, "", 6, "all were read");
        }
    }
    check(&plus, "1", 1000, "", 6, "all were read");
    check(&plain, "1", 9, "", 1, "truncated.keep");
    check(&plain, "1", 9, "--truncated keep", 6, "all were read");
}

#[test]
fn a_recording_is_never_read_as_headerless() {
    let shell = Shell::new();
    shell.write("in.edf", edf(&[EEG], &seconds(2)));
    shell.run("polyrate resample in.edf in.bdf");
    for input in ["in.edf --channels 7", "- < in.edf", "- < in.bdf"] {
        let resample = format!("polyrate resample --input-dtype int16 {input} a.raw");
        shell.assert_fails(&resample, &["DF: leave it out"]);
    }
}

#[test]
fn records_that_overlap_are_put_end_to_end() {
    let shell = Shell::new();
    let resample = "polyrate resample in.edf - --format raw";

    let mut file = edf(&[EEG], &[0, 1, 9]);
    let last_time = file.len() - ANNOTATION_BYTES;
    file[last_time..][..7].copy_from_slice(b"+1.98\x14\x14");
    shell.write("in.edf", file);
    assert_eq!(shell.floats(&format!("{resample} 2>notes")).len(), 3 * 64);
    shell.run("grep 'record 3 starts 0.020000 s' notes");

    shell.write("in.edf", edf(&[EEG], &[0, 1, 1]));
    shell.assert_fails(resample, &["record 3", "truncated=keep"]);
    let kept = shell.floats(&format!("{resample} --truncated keep"));
    assert_eq!(kept.len(), 3 * 64);
}
