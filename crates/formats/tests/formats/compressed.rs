//! The checks that come before a decoder. The tests of the command decode real files.

use std::process::Command;

use polyrate_formats::{InputFormat, ReadOptions, Tag};
use polyrate_storage::Data;

use crate::support::{assert_refused, header_with, read};

/// An ID3v2.4 tag with 130 bytes of content, which is 1 and 2 in digits of seven bits.
fn id3_tag() -> Vec<u8> {
    [&b"ID3\x04\0\0\0\0\x01\x02"[..], &[0; 130]].concat()
}

/// Silent frames of MPEG-1 layer III: mono, 32 kHz and 32 kbit/s, so 144 bytes each.
fn mp3_frames(count: usize) -> Vec<u8> {
    let mut frame = vec![0xff, 0xfb, 0x18, 0xc0];
    frame.resize(144, 0);
    frame.repeat(count)
}

fn detected(bytes: &[u8]) -> &'static str {
    let format = InputFormat::detect(Data::memory(bytes), &ReadOptions::default());
    format.unwrap().name()
}

#[test]
fn the_format_is_that_of_what_follows_the_tags() {
    for (content, name) in [
        (&b"fLaC"[..], "flac"),
        (b"OggS", "ogg"),
        (b"\xff\xfb", "mp3"),
    ] {
        assert_eq!(detected(&[&id3_tag(), &id3_tag(), content].concat()), name);
    }
    assert_refused(&id3_tag(), &["follows the ID3 tag"]);
}

#[test]
fn mp3_is_a_chain_of_frames_of_1152_samples() {
    for before in [Vec::new(), id3_tag(), vec![1; 50]] {
        let signal = read(&[before, mp3_frames(5)].concat());
        assert_eq!(signal.spec().shape(), [5 * 1152]);
    }
    assert_refused(&[vec![1; 50], mp3_frames(3)].concat(), &["format is not"]);
}

#[test]
fn an_ogg_page_with_a_wrong_checksum_is_damage() {
    let mut page = b"OggS\0\x02".to_vec();
    page.resize(27, 0);
    assert_refused(&page, &["damaged near byte 0"]);
}

#[test]
fn the_tags_that_ffmpeg_writes_travel_beside_the_samples() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["clip.flac", "clip.ogg"] {
        let path = folder.path().join(name);
        let status = Command::new("ffmpeg")
            .args(["-v", "error", "-f", "lavfi", "-i", "sine=duration=0.1"])
            .args(["-metadata", "TITLE=Première prise"])
            .arg(&path)
            .status();
        assert!(status.expect("the tests need ffmpeg").success());

        let header = header_with(&std::fs::read(&path).unwrap(), &ReadOptions::default());
        let title = Tag {
            key: "TITLE".into(),
            value: "Première prise".into(),
        };
        assert!(
            header.metadata.tags.contains(&title),
            "{name}: {:?}",
            header.metadata.tags
        );
    }
}
