//! Each codec in each container, against the signal that was encoded and against FFmpeg.

use polyrate_core::{Dtype, Rate};

use crate::studio::{LENGTH, Sound, Studio, assert_same, assert_same_start, position, sweep};
use crate::support::assert_refused;

/// Two decoders of one lossy stream differ by their rounding.
const ROUNDING: f64 = 1e-4;
/// A lossy codec stays this near to the sweep. A shift by two samples does not.
const CODING_NOISE: f64 = 0.12;

const FILM: &str = "-f lavfi -i color=d=0.6:s=16x16:r=10 -c:v mpeg4 -g 2";

#[test]
fn lossless_files_give_the_very_samples() {
    let studio = Studio::new();
    for arguments in [
        "a.flac",
        "-sample_fmt s32 b.flac",
        "-c:a flac a.oga",
        "-c:a flac a.mka",
        "-c:a flac -strict -2 a.mp4",
        "-c:a alac a.m4a",
        "-c:a alac -sample_fmt s32p b.m4a",
        "-c:a alac b.mka",
        "-c:a alac a.caf",
        "-c:a pcm_s24le c.mka",
        "-c:a pcm_s16be d.mka",
        "-c:a pcm_f32le e.mka",
        "-c:a pcm_s16le a.mov",
        "-c:a pcm_s24le b.mov",
        "-c:a pcm_f32be c.mov",
        "b.caf",
        "-c:a pcm_f32le c.caf",
        "a.au",
        "-c:a pcm_s24be b.au",
        "-c:a pcm_f64be c.au",
    ] {
        let sound = Sound::read(&studio.encode(arguments));
        assert_same(&sound.samples, &sweep(2), 0.0, arguments);
        assert_eq!(sound.header.spec.rate(), Rate::hz(48_000).ok());
        assert!(!sound.header.metadata.is_lossy, "{arguments}");
        assert_eq!(sound.notes(), "", "{arguments}");
    }
}

#[test]
fn what_sox_and_flac_write_and_what_goes_to_a_pipe_gives_the_very_samples() {
    let studio = Studio::new();
    for script in [
        "sox in.wav a.sph; cat a.sph",
        "sox in.wav -B a.sph; cat a.sph",
        "sox -t s16 -r 48000 -c 2 - -t sph - < <(cat in.raw) | cat",
        "sox in.wav -L a.au; cat a.au",
        "sox in.wav a.caf; cat a.caf",
        "sox in.wav a.w64; cat a.w64",
        "flac -s --ogg -c in.wav",
        "ff -i in.wav -f au -",
        "ff -i in.wav -f caf -",
        "ff -i in.wav -f w64 -",
        "ff -i in.wav -c:a flac -f matroska -",
    ] {
        let sound = Sound::read(&studio.run(script));
        assert_same(&sound.samples, &sweep(2), 0.0, script);
    }
}

#[test]
fn lossy_files_that_state_their_delay_and_padding_line_up_and_keep_their_length() {
    let studio = Studio::new();
    for arguments in [
        "-c:a aac -aac_pns 0 a.m4a",
        "-c:a aac -aac_pns 0 a.mov",
        &format!("{FILM} -c:a aac -aac_pns 0 a.mp4"),
        "-c:a libmp3lame b.mp4",
        "-c:a libopus c.mp4",
        "a.mp3",
        "-c:a libvorbis a.ogg",
        "-c:a libopus a.opus",
        "-c:a libopus -frame_duration 120 b.opus",
        "-c:a libopus a.webm",
        "-c:a libopus -live 1 b.webm",
        &format!("{FILM} -c:a libopus a.mkv"),
        &format!("{FILM} -c:v libtheora -c:a libvorbis a.ogv"),
    ] {
        let file = studio.encode(arguments);
        let sound = Sound::read(&file);
        assert_same(&sound.samples, &sweep(2), CODING_NOISE, arguments);
        assert_same_start(&sound.samples, &studio.decode(&file), ROUNDING, arguments);
        assert!(sound.header.metadata.is_lossy, "{arguments}");
    }
}

/// FFmpeg 5 itself leaves the delay in, so only the sweep tells what is right.
#[test]
fn the_edit_list_of_a_fragmented_file_is_followed() {
    let arguments = "-aac_pns 0 -movflags delay_moov+frag_keyframe -frag_duration 200000 a.m4a";
    let sound = Sound::read(&Studio::new().encode(arguments));
    assert_same(&sound.samples, &sweep(2), CODING_NOISE, arguments);
}

#[test]
fn coupled_channels_of_vorbis_stay_apart_even_if_some_are_silent() {
    let studio = Studio::with_channels(6);
    for sounding in ["c0=c0", "c1=c1", "c2=c2", "c5=c5", "c2=c2|c4=c4"] {
        let file = studio.encode(&format!("-af 'pan=5.1|{sounding}' -c:a libvorbis a.ogg"));
        let found = Sound::read(&file).samples;
        assert_same_start(&found, &studio.decode(&file), ROUNDING, sounding);
    }
}

#[test]
fn files_that_state_no_delay_read_as_ffmpeg_reads_them() {
    /// The padding that FFmpeg may leave in is at most a block, in two channels.
    const MOST_PADDING: usize = 2 * 2048;

    let studio = Studio::new();
    for arguments in [
        "-c:a aac -aac_pns 0 a.aac",
        "-c:a aac -aac_pns 0 -ar 16000 -ac 1 -write_id3v2 1 -write_apetag 1 -metadata a=b b.aac",
        "-c:a aac -aac_pns 0 a.mka",
        &format!("{FILM} -c:a aac -aac_pns 0 -movflags frag_keyframe+omit_tfhd_offset a.mp4"),
        &format!("{FILM} -c:a aac -aac_pns 0 -movflags frag_keyframe+empty_moov b.mp4"),
        "-c:a libvorbis b.mka",
        "-c:a libmp3lame c.mka",
        "a.mp2",
        "-ar 16000 -ac 1 b.mp2",
        "-write_xing 0 -ar 8000 a.mp3",
        "-c:a libmp3lame a.wav",
        "-c:a mp2 b.wav",
        "-c:a adpcm_ima_wav c.wav",
        "-c:a adpcm_ms d.wav",
        "-c:a adpcm_ms -ac 1 a.w64",
        "b.w64",
        "-c:a pcm_s24le c.w64",
        "-c:a pcm_mulaw a.au",
        "-c:a pcm_alaw a.caf",
    ] {
        let file = studio.encode(arguments);
        let found = Sound::read(&file).samples;
        let expected = studio.decode(&file);
        assert_same_start(&found, &expected, 2.0 * ROUNDING, arguments);
        let left_out = expected.len().checked_sub(found.len());
        assert!(
            left_out.is_some_and(|count| count < MOST_PADDING),
            "{arguments}"
        );
    }
}

#[test]
fn adpcm_ends_where_its_fact_chunk_says() {
    let studio = Studio::new();
    for encoding in ["ima-adpcm", "ms-adpcm"] {
        let file = studio.run(&format!("sox in.wav -e {encoding} a.wav; cat a.wav"));
        let sound = Sound::read(&file);
        assert_same(&sound.samples, &sweep(2), CODING_NOISE, encoding);
        assert_eq!(sound.header.spec.dtype(), Dtype::Int16);
    }
}

#[test]
fn surround_channels_come_in_the_order_of_wav() {
    const SPEAKERS_OF_5_1: u32 = 0x3f;

    let studio = Studio::with_channels(6);
    for arguments in [
        "a.flac",
        "-c:a alac a.m4a",
        "-c:a aac -aac_pns 0 b.m4a",
        "-c:a aac -aac_pns 0 a.aac",
        "-c:a libvorbis a.ogg",
        "-c:a libopus a.opus",
        "-c:a libopus -frame_duration 60 -vbr off a.webm",
    ] {
        let file = studio.encode(arguments);
        let sound = Sound::read(&file);
        assert_same_start(&sound.samples, &studio.decode(&file), ROUNDING, arguments);
        assert_eq!(sound.header.metadata.speaker_mask, Some(SPEAKERS_OF_5_1));
    }

    let unrelated = Sound::read(&studio.encode("-c:a libopus -mapping_family 255 b.opus"));
    assert_same(&unrelated.samples, &sweep(6), CODING_NOISE, "no layout");
    assert_eq!(unrelated.header.metadata.speaker_mask, None);
}

#[test]
fn every_mode_of_opus_agrees_with_the_reference_decoder() {
    let studio = Studio::new();
    for mode in [
        "-ac 1 -application voip -b:a 8k",
        "-application voip -b:a 16k -cutoff 8000 -frame_duration 60",
        "-ac 1 -application voip -b:a 24k -fec 1 -packet_loss 10",
        "-application lowdelay -frame_duration 2.5",
        "-frame_duration 40 -vbr off",
    ] {
        let file = studio.encode(&format!("-c:a libopus {mode} a.opus"));
        assert_same(
            &Sound::read(&file).samples,
            &studio.decode(&file),
            ROUNDING,
            mode,
        );
    }
}

#[test]
fn the_gain_in_the_header_of_opus_is_applied() {
    const GAIN_OFFSET: usize = 16;
    const MINUS_20_DECIBELS: i16 = -20 * 256;

    let mut file = Studio::new().encode("-c:a libopus a.webm");
    let at = position(&file, b"OpusHead").unwrap() + GAIN_OFFSET;
    file[at..at + 2].copy_from_slice(&MINUS_20_DECIBELS.to_le_bytes());

    let tenth: Vec<f64> = sweep(2).iter().map(|sample| sample / 10.0).collect();
    assert_same(&Sound::read(&file).samples, &tenth, CODING_NOISE, "-20 dB");
}

/// A frame of MP3, mono at 32 kHz, whose granules are mixed blocks with 160 lines of ±1.
fn mixed_block_frame(seed: u8) -> Vec<u8> {
    const QUADRUPLES: usize = 40;

    // No earlier bytes are used; then the private bits, and no scale factors are shared.
    let mut bits = "0".repeat(9 + 5 + 4);
    for _granule in 0..2 {
        bits += &format!("{:012b}{:09b}{:08b}{:04b}", 8 * QUADRUPLES, 0, 180, 0);
        // Windows switch, to short blocks that are mixed.
        bits += "1101";
        // The tables of big values, the windows' gains and two flags; then table B of quadruples.
        bits += &"0".repeat(10 + 9 + 2);
        bits += "1";
    }

    let mut frame = vec![0xff, 0xfb, 0x18, 0xc0];
    for byte in bits.as_bytes().chunks(8) {
        frame.push(u8::from_str_radix(str::from_utf8(byte).unwrap(), 2).unwrap());
    }
    // Four zeros are four ones in that table, and their signs follow.
    frame.extend((0..2 * QUADRUPLES as u8).map(|index| index.wrapping_mul(seed) >> 2 & 0x0f));
    frame.resize(144, 0);
    frame
}

#[test]
fn mixed_blocks_of_mp3_agree_with_ffmpeg() {
    let file: Vec<u8> = (11..41).flat_map(mixed_block_frame).collect();
    let expected = Studio::new().decode(&file);
    assert_same(&Sound::read(&file).samples, &expected, ROUNDING, "mixed");
}

#[test]
fn a_mixed_block_at_8_khz_is_refused_in_any_channel() {
    // The header, and the bit at which the last channel's flags begin.
    for (header, flags) in [
        ([0xff, 0xe3, 0x18, 0xc0], 32 + 9 + 38),
        ([0xff, 0xe2, 0x18, 0x00], 48 + 10 + 63 + 38),
    ] {
        let mut frame = header.to_vec();
        frame.resize(72, 0);
        let silence = frame.repeat(10);
        assert!(Sound::read(&silence).samples.iter().all(|&x| x == 0.0));

        for bit in [flags, flags + 1, flags + 3] {
            frame[bit / 8] |= 0x80 >> (bit % 8);
        }
        assert_refused(&[silence, frame].concat(), &["mixed block", "ffmpeg"]);
    }
}

fn mp4_box(kind: &[u8], parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    [&(body.len() as u32 + 8).to_be_bytes(), kind, &body].concat()
}

#[test]
fn the_tag_of_itunes_states_delay_and_length_in_place_of_an_edit_list() {
    let mut file = Studio::new().encode("-c:a aac -aac_pns 0 -use_editlist 0 a.m4a");

    let text = format!(
        " 00000000 {:08X} 00000000 {:016X} 00000000",
        1024,
        LENGTH - 5
    );
    let name = mp4_box(b"name", &[&[0; 4], b"iTunSMPB"]);
    let value = mp4_box(b"data", &[&[0; 8], text.as_bytes()]);
    let list = mp4_box(b"ilst", &[&mp4_box(b"----", &[&name, &value])]);
    let tags = mp4_box(b"udta", &[&mp4_box(b"meta", &[&[0; 4], &list])]);

    // FFmpeg's own tags are the last box of the index, which is the last of the file.
    file.truncate(position(&file, b"udta").unwrap() - 4);
    let index = file.split_off(position(&file, b"moov").unwrap() - 4);
    file.extend(mp4_box(b"moov", &[&index[8..], &tags]));

    let expected = &sweep(2)[..2 * (LENGTH - 5)];
    assert_same(
        &Sound::read(&file).samples,
        expected,
        CODING_NOISE,
        "iTunSMPB",
    );
}

#[test]
fn the_default_track_is_read_and_the_others_are_noted() {
    let studio = Studio::new();
    let tracks = "-map 0 -map 0 -c:a alac -filter:a:0 volume=0.5 -disposition:a:0 0 \
                  -disposition:a:1 default";
    for name in ["a.mka", "a.m4a"] {
        let sound = Sound::read(&studio.encode(&format!("{tracks} {name}")));
        assert_same(&sound.samples, &sweep(2), 0.0, name);
        assert!(sound.notes().contains("2 tracks"), "{name}");
    }
}

#[test]
fn codecs_that_are_not_read_are_refused_by_name() {
    let studio = Studio::new();
    for (arguments, name) in [
        ("-c:a ac3 a.mka", "A_AC3"),
        ("-c:a ac3 a.mp4", "ac-3"),
        ("-c:a libspeex a.spx", "Speex"),
        ("-c:a adpcm_ima_qt a.caf", "ima4"),
        ("-c:a libgsm_ms -ar 8000 -ac 1 a.wav", "GSM"),
    ] {
        assert_refused(&studio.encode(arguments), &[name, "ffmpeg"]);
    }

    let mut shortened =
        b"NIST_1A\n   1024\nsample_coding -s26 pcm,embedded-shorten-v2.00\n".to_vec();
    shortened.resize(2000, b' ');
    assert_refused(&shortened, &["Shorten", "ffmpeg"]);
}

#[test]
fn a_file_whose_rate_changes_is_refused() {
    let studio = Studio::new();
    for extension in ["mp3", "aac", "ogg"] {
        let first = studio.encode(&format!("a.{extension}"));
        let second = studio.encode(&format!("-ar 32000 b.{extension}"));
        assert_refused(&[first, second].concat(), &["changes its rate"]);
    }
}

#[test]
fn joint_stereo_of_32_bits_gives_the_very_samples() {
    let studio = Studio::new();
    let mut state = 1_u32;
    let mut noise = || {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        state.cast_signed() >> 20
    };

    // Stretches for each way of joining, with and without wasted bits, some with a side of 33 bits.
    let mut samples = Vec::new();
    for (index, level) in sweep(1).into_iter().enumerate() {
        let loud = (level * 2.4 * f64::from(i32::MAX)) as i32;
        samples.extend(match index / 4096 {
            0 => [loud, -loud],
            1 => [loud, loud + noise()],
            2 => [loud + noise(), loud],
            3 => [loud >> 8 << 8, (loud + noise()) >> 8 << 8],
            4 => [i32::MAX, i32::MIN],
            _ => [loud + noise(), noise() - loud],
        });
    }
    studio.write("wide.raw", bytemuck::cast_slice(&samples));
    let expected: Vec<f64> = samples
        .iter()
        .map(|&x| f64::from(x) / 2_f64.powi(31))
        .collect();

    let raw = "--force-raw-format --endian little --sign signed --channels 2 --bps 32";
    for effort in ["-2", "-8"] {
        let file = studio.run(&format!(
            "flac -sc {effort} {raw} --sample-rate 48000 wide.raw"
        ));
        assert_same(&Sound::read(&file).samples, &expected, 0.0, effort);
    }
}

#[test]
fn the_delay_of_faac_is_removed_though_an_edit_list_begins_at_zero() {
    let studio = Studio::new();
    let mut file = studio.encode("-c:a aac -aac_pns 0 a.m4a");

    // Each encoder leaves its name in the first block. The edit's start follows three numbers.
    let name = position(&file, b"Lavc").unwrap();
    file[name..][..8].copy_from_slice(b"libfaac ");
    let start = position(&file, b"elst").unwrap() + 16;
    file[start..][..4].fill(0);

    let found = Sound::read(&file).samples;
    assert_same_start(&found, &sweep(2)[..LENGTH], CODING_NOISE, "FAAC");
}
