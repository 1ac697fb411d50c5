//! Audio that SoX and FFmpeg write, and that they must be able to read.

use crate::samples::{assert_close, tones};
use crate::shell::Shell;

const AS_FLOATS: &str = "--format raw --dtype float32";

#[test]
fn what_ffmpeg_writes_to_disk_and_to_a_pipe_is_read() {
    let shell = Shell::new();
    shell.wav("in.wav", 44_100, 9001, 2);
    for (flags, tolerance) in [
        ("-f wav -c:a pcm_s24le", 1e-4),
        ("-f wav -c:a pcm_f32le -rf64 always", 1e-4),
        ("-f wav -c:a pcm_alaw", 2e-2),
        ("-f aiff", 1e-4),
        ("-f flac", 1e-4),
        ("-f ogg -c:a libvorbis", 3e-2),
    ] {
        shell.run(&format!(
            "ffmpeg -v error -y -i in.wav {flags} disk {flags} - | cat > piped"
        ));
        for source in ["disk - ", "piped - ", "- - < piped"] {
            let found = shell.floats(&format!("polyrate resample {source} {AS_FLOATS}"));
            assert_close(
                &found,
                &tones(44_100, 9001, 2),
                tolerance,
                &format!("{flags}: {source}"),
            );
        }
    }
}

#[test]
fn what_sox_writes_to_a_pipe_is_read() {
    let shell = Shell::new();
    shell.wav("in.wav", 8000, 1001, 3);
    for flags in [
        "wav",
        "wav -b 24",
        "wav -B",
        "wav -e float -b 64",
        "wav -e u-law",
        "aiff -b 24",
        "flac",
    ] {
        let piped = format!("sox in.wav -t s16 - | sox -D -V1 -t s16 -r 8000 -c 3 - -t {flags} -");
        let found = shell.floats(&format!("{piped} | polyrate resample - - {AS_FLOATS}"));
        let tolerance = if flags.contains("law") { 2e-2 } else { 1e-4 };
        assert_close(&found, &tones(8000, 1001, 3), tolerance, flags);
    }
}

#[test]
fn sox_and_ffmpeg_read_what_is_written_to_disk_and_to_a_pipe() {
    let shell = Shell::new();
    for (dtype, channels) in [
        ("uint8", 2),
        ("int16", 1),
        ("int24", 3),
        ("int32", 2),
        ("float32", 6),
        ("float64", 1),
    ] {
        shell.wav("in.wav", 44_100, 4410, channels);
        let convert = format!("polyrate resample --rate 16000 --dtype {dtype}");
        shell.run(&format!("{convert} in.wav disk.wav"));
        shell.run(&format!(
            "ffmpeg -v error -i in.wav -f wav - | {convert} - - > piped.wav"
        ));
        assert_eq!(
            shell.text("soxi -r disk.wav; soxi -s disk.wav"),
            "16000\n1600\n"
        );
        for file in ["disk.wav", "piped.wav"] {
            for reader in [
                format!("sox {file} -t f32 -"),
                format!("ffmpeg -v error -i {file} -f f32le -"),
            ] {
                let tolerance = if dtype == "uint8" { 5e-3 } else { 2e-4 };
                assert_close(
                    &shell.floats(&reader),
                    &tones(16_000, 1600, channels),
                    tolerance,
                    &format!("{dtype} {reader}"),
                );
            }
        }
    }
}

#[test]
fn mp3_loses_its_encoder_delay_and_nothing_else() {
    let shell = Shell::new();
    shell.wav("in.wav", 44_100, 20_001, 1);
    shell.run("ffmpeg -v error -i in.wav -q:a 2 tagged.mp3 -q:a 2 -write_xing 0 bare.mp3");
    shell.run("cat tagged.mp3 tagged.mp3 > twice.mp3");

    let read = |name| shell.floats(&format!("polyrate resample {name} - {AS_FLOATS}"));
    assert_close(
        &read("tagged.mp3"),
        &tones(44_100, 20_001, 1),
        2e-2,
        "with a count",
    );
    assert_close(
        &read("bare.mp3"),
        &shell.floats("ffmpeg -v error -i bare.mp3 -f f32le -"),
        1e-4,
        "without a count",
    );
    assert!(read("twice.mp3").len() >= 2 * 20_001);
}

#[test]
fn audio_that_is_cut_short_or_has_a_hole_is_refused() {
    let shell = Shell::new();
    shell.run("sox -R -n -r 8000 -b 16 in.wav synth 8 whitenoise vol 0.5");
    shell.run(
        "ffmpeg -v error -i in.wav in.flac in.mp3 in.ogg in.aiff in.opus in.wma \
         -f flac - > unsized.flac",
    );
    for name in [
        "in.wav",
        "in.flac",
        "in.mp3",
        "in.ogg",
        "in.aiff",
        "in.opus",
        "unsized.flac",
    ] {
        let file = std::fs::read(shell.path(name)).unwrap();
        let length = file.len();
        shell.write("cut", &file[..length * 3 / 4]);
        shell.assert_fails("polyrate resample cut out.wav", &["truncated"]);
        shell.write(
            "holed",
            [&file[..length * 5 / 8], &file[length * 6 / 8..]].concat(),
        );
        shell.assert_fails("polyrate resample holed out.wav", &["holed"]);
    }
    shell.assert_fails("polyrate resample in.wma out.wav", &["WMA", "ffmpeg"]);
    assert!(!shell.path("out.wav").exists());
}

#[test]
fn a_truncated_file_is_kept_on_request_from_a_file_and_from_a_pipe() {
    let shell = Shell::new();
    shell.wav("in.wav", 8000, 2000, 1);
    shell.run("head -c -1001 in.wav > cut.wav");

    for source in ["cut.wav -", "- - < <(cat cut.wav)"] {
        let command = format!("polyrate resample {source} {AS_FLOATS}");
        shell.assert_fails(&format!("{command} > out"), &["truncated", "keep"]);

        let found = shell.floats(&format!("{command} --truncated keep 2> notes"));
        assert_close(&found, &tones(8000, 2000, 1)[..1499], 1e-4, source);
        assert!(shell.text("cat notes").contains("truncated"), "{source}");
    }
}

#[test]
fn compressed_sound_in_any_container_is_read_from_a_pipe() {
    let shell = Shell::new();
    shell.wav("in.wav", 48_000, 9001, 1);
    for flags in ["-c:a adpcm_ms -f wav", "-c:a libopus -f webm", "-f adts"] {
        shell.run(&format!("ffmpeg -v error -i in.wav {flags} - > piped"));
        assert_eq!(
            shell.floats(&format!("cat piped | polyrate resample - - {AS_FLOATS}")),
            shell.floats(&format!("polyrate resample piped - {AS_FLOATS}")),
        );
    }
}

#[test]
fn the_depth_and_the_speakers_of_flac_are_kept() {
    let shell = Shell::new();
    shell.wav("in.wav", 48_000, 480, 6);
    shell.run("sox in.wav -b 24 in.flac; polyrate resample in.flac out.wav --rate 16000");
    let probe =
        "ffprobe -v error -show_entries stream=codec_name,channel_layout -of csv=p=0 out.wav";
    assert!(shell.text(probe).starts_with("pcm_s24le,5.1"));
}
