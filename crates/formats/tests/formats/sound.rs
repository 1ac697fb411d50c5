//! Which files count as sound, whatever they are called.

use polyrate_formats::is_sound;
use polyrate_storage::Data;

use crate::studio::Studio;
use crate::support::assert_refused;

const FILM: &str = "-f lavfi -i color=d=0.6:s=16x16:r=25";

fn counts_as_sound(name: &str, file: &[u8]) -> bool {
    is_sound(name.as_bytes(), Data::memory(file)).unwrap()
}

#[test]
fn sound_that_is_read_is_told_by_its_content() {
    let studio = Studio::new();
    let names = "a.mp3 a.mp2 a.aac a.m4b a.mov a.mka a.webm a.opus a.flac a.caf a.au a.w64";
    studio.run(&format!("ff -i in.wav -id3v2_version 0 {names}"));
    for name in names.split(' ') {
        for other_name in ["clip", "v1.2/clip", "clip.0001", "clip.txt"] {
            assert!(counts_as_sound(other_name, &studio.file(name)), "{name}");
        }
    }
    // A piece of a stream begins anywhere.
    assert!(counts_as_sound("v1.2/clip", &studio.file("a.mp3")[1000..]));
}

#[test]
fn sound_that_is_not_read_is_told_by_its_content_and_refused_by_name() {
    let studio = Studio::new();
    for (arguments, name) in [
        ("a.wma", "WMA"),
        ("a.wv", "WavPack"),
        ("a.tta", "True Audio"),
        ("a.ac3", "AC-3"),
        ("-strict -2 a.dts", "DTS"),
        ("a.voc", "Creative Voice"),
        ("a.ircam", "IRCAM"),
        ("-c:a aac a.latm", "LOAS"),
        (&format!("{FILM} a.avi"), "AVI"),
        (&format!("{FILM} -ar 44100 a.flv"), "Flash"),
        (&format!("{FILM} a.ts"), "transport stream"),
        ("a.m2ts", "transport stream"),
        (&format!("{FILM} a.mpg"), "program stream"),
    ] {
        let file = studio.encode(arguments);
        assert!(counts_as_sound("clip.bin", &file), "{name}");
        assert_refused(&file, &[name, "ffmpeg"]);
    }
}

#[test]
fn a_film_without_sound_is_not_sound() {
    let studio = Studio::new();
    for name in ["a.mp4", "a.webm", "a.ogv", "a.avi", "a.flv"] {
        let file = studio.encode(&format!("{FILM} -an {name}"));
        assert!(!counts_as_sound(name, &file), "{name}");
    }
    assert_refused(&studio.file("a.mp4"), &["no track of sound"]);

    let picture = b"\0\0\0\x10ftypheic\0\0\0\0\0\0\0\x0cmeta\0\0\0\0";
    assert!(!counts_as_sound("a.heic", picture));
}

#[test]
fn a_damaged_file_is_sound_by_its_start_or_by_its_name() {
    let file = Studio::new().encode("a.m4a");
    assert!(counts_as_sound("clip", &file[..500]));
    assert!(counts_as_sound("clip.MP4", b""));
    assert!(counts_as_sound("clip.wma", b"<html>Not found</html>"));
}

#[test]
fn text_and_numbers_are_not_sound() {
    let lines = format!("G{:186}\n", "").repeat(9);
    let small_integers: Vec<u8> = (0..4000_i16)
        .flat_map(|n| (-(n % 7)).to_le_bytes())
        .collect();
    for file in [
        &b"MAC address,port\n"[..],
        b"The free encyclopedia",
        b"\xff\xfet\0e\0x\0t\0",
        lines.as_bytes(),
        &small_integers,
    ] {
        assert!(!counts_as_sound("notes", file), "{}", file.escape_ascii());
    }

    let pickle = [&b"\x80\x04\x95"[..], &Studio::new().encode("a.mp3")].concat();
    assert!(!counts_as_sound("clips.pkl", &pickle));
}
