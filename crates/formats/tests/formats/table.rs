//! What must hold for every entry of the table, and so for any format that is added.

use std::collections::HashSet;
use std::path::Path;

use polyrate_core::{Dtype, Rate, Signal, Spec};
use polyrate_formats::{
    Archive, Encoder, Format, InputFormat, Length, Metadata, ReadOptions, is_unwritten_extension,
};
use polyrate_storage::Data;

use crate::round_trip::counting;
use crate::support::{headerless, numbers, read_with, write};

const LENGTH: usize = 21;
const CHANNELS: usize = 3;

fn example(dtype: Dtype) -> Signal<'static> {
    let spec = Spec::interleaved(dtype, LENGTH, CHANNELS).unwrap();
    counting(spec.with_rate(Rate::hz(8000).unwrap()))
}

/// What a user must say to read the [`example`] back from `format`.
fn options_for(format: Format, dtype: Dtype) -> ReadOptions {
    if format.is_headerless() {
        headerless(dtype, CHANNELS)
    } else {
        ReadOptions::default()
    }
}

#[test]
fn every_type_that_a_writer_claims_reads_back_as_that_format() {
    for &format in Format::ALL {
        for &dtype in format.dtypes() {
            let signal = example(dtype);
            let options = options_for(format, dtype);
            let file = write(format, &signal);

            let detected = InputFormat::detect(Data::memory(&file), &options).unwrap();
            assert_eq!(detected.name(), format.name());

            let back = read_with(&file, &options);
            assert_eq!(back.spec().shape(), [LENGTH, CHANNELS], "{format} {dtype}");
            assert_eq!(numbers(&back), numbers(&signal), "{format} {dtype}");
        }
    }
}

#[test]
fn every_type_that_a_writer_does_not_claim_is_refused() {
    for &format in Format::ALL {
        for &dtype in Dtype::ALL {
            let signal = example(dtype);
            let encoder = Encoder::new(format, signal.spec(), &Metadata::default());
            assert_eq!(
                encoder.is_ok(),
                format.dtypes().contains(&dtype),
                "{format} {dtype}"
            );

            let audio = signal.spec().clone().with_audio(true);
            let nearest = format.nearest_dtype(&audio, &Metadata::default());
            assert!(nearest.is_none_or(|nearest| format.dtypes().contains(&nearest)));
        }
    }
}

#[test]
fn a_verbatim_writer_hands_back_the_very_samples() {
    for &format in Format::ALL {
        for &dtype in format.dtypes() {
            let signal = example(dtype);
            let mut encoder = Encoder::new(format, signal.spec(), &Metadata::default()).unwrap();
            let claims_it = encoder.is_verbatim();

            let mut scratch = Vec::new();
            encoder.start(Length::Known).unwrap();
            let encoded = encoder.encode(signal.as_bytes(), &mut scratch).unwrap();
            assert_eq!(
                std::ptr::eq(encoded, signal.as_bytes()),
                claims_it,
                "{format} {dtype}"
            );
        }
    }
}

#[test]
fn a_writer_that_needs_no_length_is_right_with_and_without_its_final_head() {
    for &format in Format::ALL {
        let dtype = format.dtypes()[0];
        let signal = example(dtype);
        let options = options_for(format, dtype);

        let other_length = Spec::interleaved(dtype, 1000, CHANNELS).unwrap();
        let spec = other_length.with_rate(Rate::hz(8000).unwrap());
        let mut encoder = Encoder::new(format, &spec, &Metadata::default()).unwrap();
        let head = encoder.start(Length::Unknown);
        assert_eq!(head.is_err(), format.needs_length(), "{format}");
        let Ok(mut file) = head else {
            continue;
        };
        let head_size = file.len();

        file.extend(encoder.encode(signal.as_bytes(), &mut Vec::new()).unwrap());
        let trailer = encoder.finish().unwrap();
        file.extend(trailer.tail);
        assert_eq!(
            numbers(&read_with(&file, &options)),
            numbers(&signal),
            "{format}"
        );

        if let Some(head) = trailer.final_head {
            file[..head_size].copy_from_slice(&head);
            assert_eq!(
                numbers(&read_with(&file, &options)),
                numbers(&signal),
                "{format}"
            );
        }
    }
}

#[test]
fn only_a_format_with_a_writer_can_be_asked_for() {
    for input in InputFormat::all() {
        let name = input.name();
        // Only the name of a file asks for a pair of them.
        if input.is_pair() {
            assert!(name.parse::<Format>().is_err(), "{name}");
            assert!(input.default_output().unwrap().is_pair(), "{name}");
            continue;
        }
        let is_written = Format::ALL.iter().any(|format| format.name() == name);
        let is_archive = Archive::of(input).is_some();

        assert_eq!(name.parse::<Format>().is_ok(), is_written, "{name}");
        assert_eq!(
            is_unwritten_extension(name),
            !is_written && !is_archive,
            "{name}"
        );
        assert!(is_archive || input.default_output().is_ok(), "{name}");
    }
}

#[test]
fn names_and_media_types_are_unique_and_every_parameter_has_a_reader() {
    let mut names = HashSet::new();
    assert!(InputFormat::all().all(|format| names.insert(format.name())));

    let of_signals = Format::ALL
        .iter()
        .flat_map(|format| format.media_types().to_vec());
    // An archive that has a table's extension has its media type too.
    let archives = Archive::all().filter(|kind| Format::from_extension(kind.extension()).is_none());
    let mut media_types = of_signals.chain(archives.map(Archive::media_type));
    let mut seen = HashSet::new();
    assert!(media_types.all(|media_type| seen.insert(media_type)));

    for parameter in ReadOptions::PARAMETERS {
        let name = parameter.name;
        assert!(
            InputFormat::all().any(|format| format.takes(name)),
            "{name}"
        );
    }
}

/// The fuzzer has a target for each entry. It needs inputs to start from, which it makes with the
/// format's writer or takes from `fuzz/seed`.
#[test]
fn every_format_has_a_fuzz_target_with_first_inputs() {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fuzz/seed");
    let script = std::fs::read_to_string(script).unwrap();

    for format in InputFormat::all() {
        let name = format.name();
        let has_writer = name.parse::<Format>().is_ok();
        assert!(
            has_writer || script.contains(&format!(" {name}/")),
            "fuzz/seed lacks {name}"
        );
    }
}
