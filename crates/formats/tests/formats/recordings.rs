//! EDF and BDF as they are written and read, and the formats of instruments that are not read.

use polyrate_core::{Rate, Signal};
use polyrate_formats::{Metadata, ReadOptions};
use proptest::prelude::*;
use proptest::sample::select;

use crate::exercise::exercise;
use crate::support::{
    assert_refused, format, header_with, numbers, read, seeded, write, write_with,
};

fn signal(values: &[f64], rate: &str) -> Signal<'static> {
    let spec = Signal::interleaved(values, 1).unwrap().spec().clone();
    let spec = spec.with_rate(rate.parse::<Rate>().unwrap());
    let signal = Signal::from_bytes(spec, bytemuck::cast_slice(values));
    signal.unwrap().into_owned()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn floats_of_any_size_keep_their_rate_and_nearly_all_bits(
        (name, bits) in select(&[("edf", 16), ("bdf", 24)][..]),
        mut values in prop::collection::vec(-1.0..1.0f64, 2..300),
        power in -30..30i32,
        rate in select(&["0.1", "100", "250", "8000"][..]),
    ) {
        let scale = 10f64.powi(power);
        values[0] = -1.0;
        values[1] = 1.0;
        let values: Vec<f64> = values.iter().map(|value| value * scale).collect();
        let written = signal(&values, rate);

        let back = read(&write(format(name), &written));
        prop_assert_eq!(back.spec().rate(), written.spec().rate());
        prop_assert_eq!(back.spec().shape(), [values.len()]);
        // Half a step, of a range that is a little wider than the values.
        let tolerance = 1.3 * scale / 2f64.powi(bits);
        for (found, expected) in numbers(&back).iter().zip(&values) {
            prop_assert!((found - expected).abs() <= tolerance, "{found} for {expected}");
        }
    }

    #[test]
    fn a_changed_header_never_causes_a_panic(
        name in select(&["edf", "bdf", "sigmf"][..]),
        changes in prop::collection::vec((0..1400usize, select(&b"0129-+.eE \0\x14{\""[..])), 1..6),
    ) {
        let mut file = write(format(name), &signal(&[0.5; 40], "10"));
        for (place, byte) in changes {
            let place = place % file.len();
            file[place] = byte;
        }
        if let Ok(samples) = exercise(&file, &ReadOptions::default()) {
            prop_assert!(samples.len() <= 4 * file.len());
        }
    }
}

#[test]
fn a_length_that_fills_no_record_is_padded_with_its_last_value() {
    // A record can state no time shorter than four samples at 256 Hz: 0.015625 s.
    let back = read(&write(
        format("edf"),
        &signal(&[1.0, 2.0, 3.0, 4.0, 5.0], "256"),
    ));
    assert_eq!(numbers(&back), [1.0, 2.0, 3.0, 4.0, 5.0, 5.0, 5.0, 5.0]);
}

#[test]
fn names_and_units_are_written_in_ascii() {
    let mut metadata = Metadata::default();
    metadata.channel_names.push("Fp1\nü".into());
    metadata.channel_units.push("µV".into());
    let file = write_with(format("edf"), &signal(&[1.0], "1"), &metadata);

    let back = header_with(&file, &ReadOptions::default()).metadata;
    assert_eq!(back.channel_names, [b"Fp1__"]);
    assert_eq!(back.channel_units, [b"uV"]);
}

#[test]
fn a_table_that_begins_as_edf_does_is_a_table() {
    let text = "0       1.5\n1       2.5\n".repeat(40);
    assert_eq!(read(text.as_bytes()).spec().shape(), [80, 2]);
}

#[test]
fn formats_that_are_not_read_are_named_and_not_offered_as_headerless() {
    let at = |offset: usize, bytes: &[u8], mut file: Vec<u8>| {
        file[offset..][..bytes.len()].copy_from_slice(bytes);
        file
    };
    let starting = |bytes: &[u8]| at(0, bytes, vec![0; 4096]);

    let files = [
        ("miniSEED", starting(b"000001D STA  00BHZXX\x07\xe8\0\x01")),
        ("miniSEED 3", starting(b"MS\x03")),
        ("SAC", at(440, b"-12345  ", at(304, &[6], starting(b"")))),
        ("SAC", at(440, b"-12345  ", at(307, &[6], starting(b"")))),
        ("SEG-Y", at(3225, &[5], starting(&[0x40; 3200]))),
        ("TDMS", starting(b"TDSm")),
        ("C3D", at(515, &[84], starting(b"\x02\x50"))),
        ("GDF", starting(b"GDF 2.20")),
    ];
    for (name, file) in files {
        assert_refused(&file, &[name, "NPY"]);
        let message = exercise(&file, &ReadOptions::default()).unwrap_err();
        assert!(!message.to_string().contains("input_dtype"), "{message}");
    }
}
