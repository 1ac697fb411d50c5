//! Files that are cut short or damaged: refused, or with `truncated=keep` read as far as they go.

use polyrate_core::Dtype;
use polyrate_formats::{ErrorKind, NoteKind, ReadOptions, Truncated};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::TestRunner;

use crate::exercise::exercise;
use crate::studio::{Sound, Studio, assert_same_start, position};
use crate::support::{
    assert_refused, assert_refused_with, header_with, headerless, numbers, read_with, seeded,
};

/// How FFmpeg makes a file of each kind that can show a cut.
const KINDS: [&str; 21] = [
    "a.wav",
    "-c:a adpcm_ms b.wav",
    "-c:a libmp3lame c.wav",
    "a.aiff",
    "a.au",
    "a.caf",
    "a.w64",
    "a.flac",
    "-f flac -seekable 0 b.flac",
    "a.mp3",
    "a.mp2",
    "a.aac",
    "-c:a libvorbis -page_duration 50000 a.ogg",
    "-page_duration 50000 a.opus",
    "-c:a flac -page_duration 50000 a.oga",
    "-c:a libopus a.webm",
    "-c:a libopus -live 1 b.webm",
    "-c:a libvorbis a.mka",
    "-movflags faststart a.m4a",
    "-c:a alac -movflags faststart b.m4a",
    "-movflags empty_moov -frag_duration 100000 c.m4a",
];

fn keep(options: ReadOptions) -> ReadOptions {
    ReadOptions {
        truncated: Some(Truncated::Keep),
        ..options
    }
}

/// A file of each of the [`KINDS`], and one of SPHERE, from `in.wav` after FFmpeg's `filter`.
fn files(filter: &str) -> Vec<(&'static str, Vec<u8>)> {
    let studio = Studio::new();
    let outputs = KINDS.map(|kind| format!("-bitexact {kind}")).join(" ");
    studio.run(&format!(
        "ff -i in.wav -af {filter} source.wav; ff -i source.wav {outputs}; sox source.wav a.sph"
    ));
    let kinds = KINDS.into_iter().chain(["a.sph"]);
    kinds
        .map(|kind| (kind, studio.file(kind.rsplit(' ').next().unwrap())))
        .collect()
}

#[test]
fn a_cut_file_is_refused_with_a_remedy_that_gives_its_start_and_a_note() {
    for (kind, file) in files("anull") {
        let cut = &file[..file.len() * 7 / 8 + 1];
        assert_refused(cut, &["truncated", "`truncated=keep`"]);

        let whole = Sound::read_with(&file, &keep(ReadOptions::default()));
        assert_eq!(whole.notes(), "", "{kind}");

        let kept = Sound::read_with(cut, &keep(ReadOptions::default()));
        assert!(
            (whole.length() / 3..whole.length()).contains(&kept.length()),
            "{kind}"
        );
        assert_same_start(&kept.samples, &whole.samples, 0.0, kind);
        assert_eq!(kept.header.notes.len(), 1, "{kind}");
        assert_eq!(kept.header.notes[0].kind, NoteKind::Incomplete, "{kind}");
    }
}

#[test]
fn a_hole_is_damage_even_if_truncated_files_are_kept() {
    let studio = Studio::new();
    for kind in [
        "a.flac",
        "a.mp3",
        "a.mp2",
        "a.aac",
        "-page_duration 50000 a.opus",
        "a.webm",
    ] {
        let file = studio.encode(kind);
        let holed = [&file[..file.len() / 2], &file[file.len() * 5 / 8..]].concat();
        assert_refused_with(&holed, &keep(ReadOptions::default()), &["damaged"]);
    }
}

#[test]
fn damage_just_after_the_first_frame_is_not_taken_for_the_start_of_a_stream() {
    let file = Studio::new().encode("a.mp3");
    assert_refused(&[&file[..500], &file[1500..]].concat(), &["damaged"]);
}

#[test]
fn a_wrong_bit_in_any_frame_of_flac_is_found() {
    let file = Studio::new().run("flac -s -c --no-padding in.wav");
    for index in (position(&file, b"\xff\xf8").unwrap()..file.len()).step_by(997) {
        let mut damaged = file.clone();
        damaged[index] ^= 4;
        assert!(
            exercise(&damaged, &ReadOptions::default()).is_err(),
            "{index}"
        );
    }
}

#[test]
fn flac_that_ends_early_between_two_frames_is_truncated_unless_ffmpeg_has_cut_it() {
    let studio = Studio::new();
    let file = studio.run("flac -s in.wav -o a.flac; cat a.flac");
    let last_frame = memchr::memmem::rfind(&file, b"\xff\xf8\x7a").unwrap();
    assert_refused(&file[..last_frame], &["truncated", "30011"]);

    let piece = Sound::read(&studio.run("ff -i a.flac -t 0.3 -c copy -f flac -"));
    assert!(
        piece.notes().contains("promises 30011"),
        "{}",
        piece.notes()
    );
}

#[test]
fn what_may_be_lost_from_mp3_without_a_count_is_noted() {
    let file = Studio::new().encode("-write_xing 0 a.mp3");
    let cut = Sound::read(&file[..file.len() - 9]);
    assert!(cut.notes().contains("truncated"));

    let holed = Sound::read(&[&file[..4000], &file[5000..]].concat());
    assert!(holed.notes().contains("missing"));
}

#[test]
fn ogg_whose_end_is_not_marked_is_truncated_unless_its_writer_is_known_for_that() {
    let studio = Studio::new();
    let without_last_page = |script| {
        let mut file = studio.run(script);
        file.truncate(memchr::memmem::rfind(&file, b"OggS").unwrap());
        file
    };
    let by_ffmpeg = without_last_page("ff -i in.wav -page_duration 50000 -f opus -");
    assert!(Sound::read(&by_ffmpeg).notes().contains("truncated"));

    let by_sox = without_last_page("sox -R -n -r 8000 -t ogg - synth 9 whitenoise vol 0.5");
    assert_refused(&by_sox, &["truncated", "not marked"]);
}

#[test]
fn arrays_and_tables_keep_their_whole_rows() {
    let raw = keep(headerless(Dtype::Int16, 2));
    assert_eq!(
        numbers(&read_with(&[1, 0, 2, 0, 3, 0, 4], &raw)),
        [1.0, 2.0]
    );

    let options = keep(ReadOptions::default());
    let table = b"a,b,c\n1,2,3\n4,5,6\n7,8,9\n1,";
    assert_refused(table, &["line 5"]);
    assert_eq!(read_with(table, &options).spec().shape(), [3, 3]);
    assert_eq!(header_with(table, &options).notes.len(), 1);

    for (order, shape) in [("False", [2, 2]), ("True", [3, 1])] {
        let text = format!("{{'descr': '|u1', 'fortran_order': {order}, 'shape': (3, 2)}}\n");
        let size = (text.len() as u16).to_le_bytes();
        let file = [
            b"\x93NUMPY\x01\0",
            &size[..],
            text.as_bytes(),
            &[1, 2, 3, 4, 5],
        ]
        .concat();
        assert_refused(&file, &["`truncated=keep`"]);
        assert_eq!(read_with(&file, &options).spec().shape(), shape);
    }
}

#[test]
fn cuts_and_random_damage_never_panic_and_are_never_taken_for_a_fault_of_the_disk() {
    let byte = prop_oneof![any::<u8>(), Just(0), Just(255)];
    let changes = prop::collection::vec((any::<Index>(), byte), 0..4);
    let damage = (changes, prop::option::of(any::<Index>()));

    for (kind, file) in files("atrim=0:0.04,aresample=16000") {
        let result = TestRunner::new(seeded(100)).run(&damage, |(changes, end)| {
            let mut file = file.clone();
            for (index, byte) in changes {
                *index.get_mut(&mut file) = byte;
            }
            if let Some(end) = end {
                file.truncate(end.index(file.len()));
            }
            if let Err(error) = exercise(&file, &keep(ReadOptions::default())) {
                prop_assert!(!matches!(error.kind(), ErrorKind::Io(_)), "{error}");
            }
            Ok(())
        });
        result.expect(kind);
    }
}
