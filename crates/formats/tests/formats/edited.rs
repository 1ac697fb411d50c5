//! Ordinary files of sound that have been tagged, joined, remuxed or cut into pieces.

use crate::studio::{LENGTH, Sound, Studio, assert_same, assert_same_start, position, sweep};
use crate::support::assert_refused;

/// An APEv2 tag whose cover holds `picture`.
fn ape_tag(picture: &[u8], has_header: bool) -> Vec<u8> {
    let size = (picture.len() as u32).to_le_bytes();
    let item = [&size[..], &[2, 0, 0, 0], b"Cover Art (Front)\0", picture].concat();
    let frame = |flags: u32| {
        let fields = [2000, item.len() as u32 + 32, 1, flags, 0, 0];
        [b"APETAGEX", bytemuck::cast_slice::<u32, u8>(&fields)].concat()
    };
    match has_header {
        true => [frame(0xa000_0000), item.clone(), frame(0x8000_0000)].concat(),
        false => [item.clone(), frame(0)].concat(),
    }
}

fn id3v1_tag() -> Vec<u8> {
    format!("TAG{:125}", "title").into_bytes()
}

#[test]
fn tags_at_the_end_are_not_sound_even_if_they_look_like_it() {
    let studio = Studio::new();
    for name in ["a.mp3", "a.mp2", "a.aac", "a.flac"] {
        let file = studio.encode(name);
        let expected = Sound::read(&file).samples;
        let lyrics = b"LYRICSBEGIN000011LYRICS200".to_vec();

        for tags in [
            id3v1_tag(),
            ape_tag(&file, true),
            [ape_tag(&file, false), lyrics, id3v1_tag()].concat(),
            vec![0; 300],
            b"\r\n--boundary--\r\n".to_vec(),
        ] {
            let sound = Sound::read(&[&file[..], &tags].concat());
            assert_same(&sound.samples, &expected, 0.0, name);
            assert_eq!(sound.notes(), "", "{name}");
        }
    }
}

#[test]
fn each_of_several_joined_files_loses_its_own_delay_and_padding() {
    let studio = Studio::new();
    let mp3 = studio.run("lame --quiet --add-id3v2 --tt title in.wav a.mp3; cat a.mp3");
    for file in [
        [&mp3[..], &ape_tag(&mp3, true)].concat(),
        mp3,
        studio.encode("-c:a libvorbis a.ogg"),
        studio.encode("-c:a libopus a.opus"),
    ] {
        let once = Sound::read(&file);
        let thrice = Sound::read(&file.repeat(3));
        assert_eq!(thrice.length(), 3 * LENGTH);
        assert_same(&thrice.samples, &once.samples.repeat(3), 1e-3, "joined");
        assert_eq!(thrice.notes(), "");
    }
}

#[test]
fn a_second_file_of_flac_or_webm_is_never_dropped_without_a_word() {
    let studio = Studio::new();
    for extension in ["flac", "webm"] {
        let first = studio.encode(&format!("a.{extension}"));
        let second = studio.encode(&format!("-ar 24000 b.{extension}"));
        assert_refused(&[&first[..], &second].concat(), &["second file"]);
        assert_refused(&first.repeat(2), &["second file"]);
    }
}

#[test]
fn mono_mp3_that_is_joined_to_stereo_feeds_both_channels() {
    let studio = Studio::new();
    let mono = studio.encode("-ac 1 a.mp3");
    let joined = Sound::read(&[mono.clone(), studio.encode("b.mp3")].concat());

    let doubled: Vec<f64> = Sound::read(&mono)
        .samples
        .iter()
        .flat_map(|&x| [x, x])
        .collect();
    assert_eq!(joined.header.spec.shape(), [2 * LENGTH, 2]);
    assert_same_start(&joined.samples, &doubled, 0.0, "mono");
}

#[test]
fn what_ffmpeg_has_remuxed_or_cut_without_decoding_reads_as_it_reads_it() {
    /// FFmpeg does not always trim the last packet, and its positions are rounded.
    const SLACK: usize = 2 * 2048;

    let studio = Studio::new();
    studio.run(
        "ff -i in.wav -c:a libvorbis -ar 44100 a.webm -c:a libopus b.webm -aac_pns 0 a.m4a \
         -c:a libvorbis -page_duration 100000 a.ogg -page_duration 100000 a.opus a.mp3",
    );
    for script in [
        "ff -i a.webm -c copy -f ogg -",
        "ff -i b.webm -c copy -f ogg -",
        "ff -i a.ogg -ss 0.2 -t 0.3 -c copy -f ogg -",
        "ff -ss 0.2 -i a.ogg -t 0.3 -c copy -f ogg -",
        "ff -i a.opus -ss 0.2 -t 0.3 -c copy -f ogg -",
        "ff -ss 0.2 -i a.opus -t 0.3 -c copy -f ogg -",
        "ff -i a.ogg -c copy -f segment -segment_time 0.2 %d.ogg; cat 1.ogg",
        "ff -i a.opus -c copy -f segment -segment_time 0.2 %d.opus; cat 1.opus",
        "ff -i in.wav -f segment -segment_time 0.2 %d.ogg; cat 1.ogg",
        "ff -ss 0.2 -i a.mp3 -c copy b.mp3; cat b.mp3",
        "ff -ss 0.33 -i a.mp3 -c copy -write_xing 0 b.mp3; cat b.mp3",
        "ff -ss 0.2 -i a.m4a -t 0.3 -c copy b.m4a; cat b.m4a",
    ] {
        let file = studio.run(script);
        let found = Sound::read(&file).samples;
        let expected = studio.decode(&file);
        assert_same_start(&found, &expected, 1e-3, script);
        assert!(found.len().abs_diff(expected.len()) < SLACK, "{script}");
    }
}

#[test]
fn the_pieces_that_ffmpeg_cuts_flac_into_add_up_to_the_whole() {
    let studio = Studio::new();
    for source in ["-i in.wav", "-i a.flac -c copy"] {
        studio.run(&format!(
            "ff -i in.wav a.flac; ff {source} -f segment -segment_time 0.25 %d.flac"
        ));
        let pieces = ["0.flac", "1.flac", "2.flac"].map(|name| Sound::read(&studio.file(name)));
        let samples = pieces.map(|piece| piece.samples).concat();
        assert_same(&samples, &sweep(2), 0.0, source);
    }
}

#[test]
fn metadata_that_breaks_the_rules_does_not_harm_the_frames_of_flac() {
    const BLOCK_LIMITS: usize = 8;
    const CUE_SHEET: u8 = 5;

    let file = Studio::new().run("flac -s -c in.wav");
    let mut no_limits = file.clone();
    no_limits[BLOCK_LIMITS..BLOCK_LIMITS + 10].fill(0);

    // A cue sheet for a CD, with a track that begins within one of its sectors.
    let mut sheet = vec![0; 396 + 36];
    sheet[136] = 0x80;
    sheet[395] = 1;
    sheet[396 + 7] = 1;
    let block = [
        &[CUE_SHEET, 0],
        &(sheet.len() as u16).to_be_bytes(),
        &sheet[..],
    ]
    .concat();
    let (stream_info, rest) = file.split_at(42);

    let bare_frames = &file[position(&file, b"\xff\xf8").unwrap()..];
    for edited in [
        &no_limits,
        &[stream_info, &block, rest].concat(),
        bare_frames,
    ] {
        assert_same(&Sound::read(edited).samples, &sweep(2), 0.0, "FLAC");
    }
}

fn checksum(bytes: &[u8], polynomial: u16, bits: u32) -> u16 {
    let mut sum: u16 = 0;
    for &byte in bytes {
        sum ^= u16::from(byte) << 8;
        for _ in 0..8 {
            sum = sum << 1
                ^ if sum >> 15 == 1 {
                    polynomial << (16 - bits)
                } else {
                    0
                };
        }
    }
    sum >> (16 - bits)
}

#[test]
fn flac_may_number_its_samples_without_saying_that_its_blocks_vary() {
    let mut file = Vec::new();
    let mut expected = Vec::new();
    for (length, value) in [(20, 100_i16), (35, -200), (16, 300)] {
        // Mono of 16 bits at 8 kHz, with the length in a byte; then a constant subframe.
        let mut frame = vec![0xff, 0xf8, 0x64, 0x08, expected.len() as u8, length - 1];
        frame.push(checksum(&frame, 0x07, 8) as u8);
        frame.push(0);
        frame.extend(value.to_be_bytes());
        frame.extend(checksum(&frame, 0x8005, 16).to_be_bytes());

        file.extend(frame);
        expected.extend(vec![f64::from(value) / 32768.0; length.into()]);
    }
    assert_same(&Sound::read(&file).samples, &expected, 0.0, "old blocks");
}

#[test]
fn wav_may_state_any_placeholder_for_its_size() {
    let mut file = Studio::new().file("in.wav");
    for size in [
        0xffff_fffe_u32,
        0xffff_ffdb,
        0x7fff_ffdb,
        0x7fff_ff00,
        0x8000_0024,
        0x3fff_ffff,
        2_000_000_000,
        0x0fff_ffff,
    ] {
        file[4..8].copy_from_slice(&size.saturating_add(36).to_le_bytes());
        file[40..44].copy_from_slice(&size.to_le_bytes());
        assert_same(&Sound::read(&file).samples, &sweep(2), 0.0, "placeholder");
    }

    // A large size that could be true is not one.
    file[4..8].copy_from_slice(&3_123_456_036_u32.to_le_bytes());
    file[40..44].copy_from_slice(&3_123_456_000_u32.to_le_bytes());
    assert_refused(&file, &["truncated"]);
}

#[test]
fn flac_that_was_cut_from_a_stream_within_a_frame_begins_at_the_next() {
    let studio = Studio::new();
    let file = studio.run("flac -s -c --blocksize 1152 in.wav");
    let first_frame = position(&file, b"\xff\xf8").unwrap();

    let sound = Sound::read(&file[first_frame + 9..]);
    assert_same(&sound.samples, &sweep(2)[2 * 1152..], 0.0, "cut");
    assert!(sound.notes().contains("left out"), "{}", sound.notes());
}
