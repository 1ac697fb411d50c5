//! Every parser on every cut, and on seeded random damage.

use polyrate_core::Dtype;
use polyrate_formats::{ErrorKind, ReadOptions, Result};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use zip::CompressionMethod;

use crate::exercise::exercise;
use crate::support::{assert_refused, assert_refused_with, headerless, seeded};
use crate::{aiff, archive, json, npy, wav};

const TABLES: [&str; 2] = [
    "Title\n\ntime;\"a\";b\nms;V;V\n0;1,5;2\n10;3;\n20;1.234,5;NA\n",
    "when,a\n01/02/2024 10:00:00.5 PM,1e3\n01/02/2024 10:00:01 PM,2\n",
];

/// Files that say where they end.
fn framed_files() -> Vec<Vec<u8>> {
    vec![
        wav::example(),
        aiff::example(),
        npy::example(),
        json::EXAMPLE.into(),
        archive::npz(CompressionMethod::STORE),
        archive::npz(CompressionMethod::DEFLATE),
        archive::tar(),
        archive::tar_gz(),
        archive::zip(),
        archive::parquet(),
    ]
}

fn samples_of(file: &[u8]) -> Result<Vec<u8>> {
    exercise(file, &ReadOptions::default())
}

#[test]
fn a_file_cut_at_any_byte_is_refused_as_bad_input() {
    for file in framed_files() {
        assert!(!samples_of(&file).unwrap().is_empty());
        for length in 0..file.len() {
            let error = samples_of(&file[..length]).unwrap_err();
            let is_bad_input = matches!(error.kind(), ErrorKind::Input | ErrorKind::Unsupported);
            assert!(is_bad_input, "{length}: {error}");
        }
    }
}

#[test]
fn a_table_cut_at_any_byte_never_gains_samples() {
    for table in TABLES.map(str::as_bytes) {
        let whole = samples_of(table).unwrap();
        for length in 0..table.len() {
            let part = samples_of(&table[..length]).unwrap_or_default();
            assert!(part.len() <= whole.len());
        }
    }
}

#[test]
fn formats_that_are_not_read_are_named() {
    assert_refused(b"\0\0\0\x20ftypM4A \0\0\0\0", &["M4A", "ffmpeg"]);
    assert_refused(b"\x1f\x8b\x08\0\0\0\0\0\0\0\0\0", &["gzip"]);
    assert_refused(&[1, 2, 3, 4, 5, 6, 7, 8], &["`input_dtype`"]);
    assert_refused(b"", &["empty"]);
}

#[test]
fn headerless_options_that_do_not_fit_the_input_are_refused() {
    let mono = headerless(Dtype::Int16, 1);
    assert_refused_with(&wav::example(), &mono, &["`input_dtype`", "WAV"]);

    let stereo = headerless(Dtype::Int16, 2);
    assert_refused_with(&[0; 10], &stereo, &["10 bytes", "`channels`"]);
}

/// A few bytes to overwrite, often with the values that make sizes empty or huge.
fn changes() -> impl Strategy<Value = Vec<(Index, u8)>> {
    let byte = prop_oneof![any::<u8>(), Just(0), Just(255)];
    prop::collection::vec((any::<Index>(), byte), 1..5)
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn damage_is_never_taken_for_a_fault_of_the_disk(
        mut file in select([framed_files(), TABLES.map(Vec::from).into()].concat()),
        changes in changes(),
    ) {
        for (index, byte) in changes {
            *index.get_mut(&mut file) = byte;
        }
        if let Err(error) = samples_of(&file) {
            prop_assert!(!matches!(error.kind(), ErrorKind::Io(_)), "{error}");
        }
    }
}
