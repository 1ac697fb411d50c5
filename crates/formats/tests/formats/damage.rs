//! Every parser on every cut, and on seeded random damage.

use polyrate_core::Dtype;
use polyrate_formats::{ErrorKind, Options};
use proptest::prelude::*;
use zip::CompressionMethod;

use crate::exercise::exercise;
use crate::{
    aiff, archive, assert_refused, assert_refused_with, headerless, json, npy, seeded, wav,
};

/// Files that say where they end.
fn framed() -> Vec<Vec<u8>> {
    let [stored, deflated] =
        [CompressionMethod::STORE, CompressionMethod::DEFLATE].map(archive::npz);
    vec![
        wav::example(),
        aiff::example(),
        npy::example(),
        json::EXAMPLE.into(),
        stored,
        deflated,
        archive::tar(),
    ]
}

const TABLES: [&str; 2] = [
    "Title\n\ntime;\"a\";b\nms;V;V\n0;1,5;2\n10;3;\n20;1.234,5;NA\n",
    "when,a\n01/02/2024 10:00:00.5 PM,1e3\n01/02/2024 10:00:01 PM,2\n",
];

#[test]
fn a_file_cut_at_any_byte_is_refused_as_bad_input() {
    for file in framed() {
        assert!(!exercise(&file, &Options::default()).unwrap().is_empty());
        for length in 0..file.len() {
            let error = exercise(&file[..length], &Options::default()).unwrap_err();
            assert!(
                matches!(error.kind(), ErrorKind::Input | ErrorKind::Unsupported),
                "{length}: {error}"
            );
        }
    }
}

#[test]
fn a_table_cut_at_any_byte_never_gains_samples() {
    for table in TABLES.map(str::as_bytes) {
        let whole = exercise(table, &Options::default()).unwrap();
        for length in 0..table.len() {
            assert!(
                exercise(&table[..length], &Options::default()).map_or(0, |samples| samples.len())
                    <= whole.len()
            );
        }
    }
}

#[test]
fn formats_that_are_not_read_are_named() {
    assert_refused(b"\0\0\0\x20ftypM4A \0\0\0\0", &["M4A", "ffmpeg"]);
    assert_refused(b"\x1f\x8b\x08\0\0\0\0\0\0\0\0\0", &["gzip"]);
    assert_refused(&[1, 2, 3, 4, 5, 6, 7, 8], &["`input_dtype`"]);
    assert_refused(b"", &["empty"]);
    assert_refused_with(
        &wav::example(),
        &headerless(Dtype::Int16, 1),
        &["`input_dtype`", "WAV"],
    );
    assert_refused_with(
        &[0; 10],
        &headerless(Dtype::Int16, 2),
        &["10 bytes", "`channels`"],
    );
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn damage_is_never_taken_for_a_fault_of_the_disk(
        mut file in prop::sample::select([framed(), TABLES.map(Vec::from).into()].concat()),
        changes in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![any::<u8>(), Just(0), Just(255)]), 1..5),
    ) {
        for (index, byte) in changes {
            *index.get_mut(&mut file) = byte;
        }
        let kind = exercise(&file, &Options::default()).err().map(|error| error.kind());
        prop_assert!(!matches!(kind, Some(ErrorKind::Io(_))));
    }
}
