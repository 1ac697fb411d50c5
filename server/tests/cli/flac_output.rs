//! FLAC as an output, with the reference programs `flac` and `metaflac` as the oracles.

use crate::shell::Shell;

const NO_MD5: &str = "00000000000000000000000000000000";

fn size(shell: &Shell, name: &str) -> f64 {
    shell.path(name).metadata().unwrap().len() as f64
}

#[test]
fn flac_holds_the_samples_of_wav_in_about_the_size_of_flac_5() {
    let shell = Shell::new();
    for (options, sound) in [
        ("-b 16 -c 1", "pinknoise tremolo 3 90 vol 0.3"),
        ("-b 16 -c 2", "sine 100-3000 sine 440 vol 0.5"),
        ("-b 16 -c 2", "pluck 220 remix 1 1v0.8 vol 0.5 pad 0.5 0.5"),
        ("-b 24 -c 2", "brownnoise triangle 300 vol 0.5"),
        ("-b 24 -c 6", "whitenoise vol 0.5"),
    ] {
        shell.run(&format!(
            "sox -R -n -r 48000 {options} in.wav synth 2 {sound}
             polyrate resample in.wav out.wav --rate 16000
             polyrate resample in.wav out.flac --rate 16000
             flac --silent --test --warnings-as-errors out.flac
             cmp <(sox out.wav -t s32 -) <(sox out.flac -t s32 -)
             cmp <(sox out.wav -t s32 -) <(ffmpeg -v error -i out.flac -f s32le -)
             flac --silent --force -5 --no-padding --no-seektable out.wav -o peer.flac"
        ));
        let ratio = size(&shell, "out.flac") / size(&shell, "peer.flac");
        assert!(ratio < 1.05, "{sound}: {ratio}");
    }
}

#[test]
fn flac_of_32_bits_passes_the_reference_decoder() {
    let shell = Shell::new();
    shell.run(
        "sox -R -n -r 8000 -b 32 -c 2 in.wav synth 2 square 50 sine 300
         polyrate downsample in.wav out.flac --factor 1 --dtype int32
         flac --silent --warnings-as-errors --decode out.flac -o back.wav
         cmp <(sox in.wav -t s32 -) <(sox back.wav -t s32 -)",
    );
}

#[test]
fn flac_states_its_length_everywhere_and_its_md5_unless_it_streams_into_a_pipe() {
    let shell = Shell::new();
    shell.wav("in.wav", 8000, 100_000, 2);
    let unsized_input = "ffmpeg -v error -i in.wav -f wav - |";

    shell.run("polyrate resample in.wav whole.flac --up 2");
    let md5 = shell.text("metaflac --show-md5sum whole.flac");
    assert_ne!(md5.trim(), NO_MD5);

    for (before, places, has_md5) in [
        ("", "in.wav - > out.flac", true),
        (unsized_input, "- - > out.flac", true),
        ("cat in.wav |", "- out.flac", true),
        ("", "in.wav out.flac --memory 8MiB", true),
        ("cat in.wav |", "- - > out.flac", false),
    ] {
        let script = format!("{before} polyrate resample {places} --up 2 --format flac");
        shell.run(&format!("{script}; flac --silent --test out.flac"));

        let stated = shell.text("metaflac --show-total-samples --show-md5sum out.flac");
        let (length, stated_md5) = stated.split_once('\n').unwrap();
        assert_eq!(length, "200000", "{script}");
        assert_eq!(stated_md5.trim() != NO_MD5, has_md5, "{script}");
        shell.run("polyrate resample out.flac back.wav");
    }
}

#[test]
fn lossy_input_gets_16_bits_and_floats_get_24() {
    let shell = Shell::new();
    shell.wav("in.wav", 16_000, 4000, 1);
    for (name, options, bits) in [
        ("a.mp3", "", "16\n"),
        ("a.ogg", "", "16\n"),
        ("a.wav", "-c:a pcm_u8", "16\n"),
        ("a.wav", "-c:a pcm_f32le", "24\n"),
        ("a.wav", "-c:a pcm_s32le", "24\n"),
    ] {
        let depth = shell.text(&format!(
            "ffmpeg -v error -y -i in.wav {options} {name}
             polyrate resample {name} out.flac --rate 8000
             metaflac --show-bps out.flac"
        ));
        assert_eq!(depth, bits, "{name} {options}");
    }
}

#[test]
fn tags_and_unusual_speakers_are_kept() {
    let shell = Shell::new();
    shell.wav("in.wav", 16_000, 4000, 3);
    shell.run(
        "ffmpeg -v error -i in.wav -metadata TITLE=Æsop in.flac
         ffmpeg -v error -i in.wav -af channelmap=channel_layout=2.1 speakers.wav
         polyrate resample in.flac tagged.flac --rate 8000
         polyrate resample speakers.wav speakers.flac --rate 8000",
    );

    let probe = "ffprobe -v error -of csv=p=0 -show_entries";
    assert_eq!(
        shell.text(&format!(
            "{probe} format_tags=TITLE tagged.flac; {probe} stream=channel_layout speakers.flac"
        )),
        "Æsop\n2.1\n"
    );
}

#[test]
fn the_tags_of_mp3_mp4_and_opus_get_the_keys_of_flac() {
    let shell = Shell::new();
    shell.wav("in.wav", 16_000, 4000, 1);
    for output in ["a.mp3", "-id3v2_version 3 a.mp3", "a.m4a", "a.opus"] {
        let name = output.rsplit(' ').next().unwrap();
        let tags = shell.text(&format!(
            "ffmpeg -v error -y -i in.wav -metadata title=Жук -metadata artist=Æsop {output}
             polyrate resample {name} out.flac --rate 8000
             metaflac --no-utf8-convert --show-tag=TITLE --show-tag=ARTIST out.flac | cut -d= -f2"
        ));
        assert_eq!(tags, "Жук\nÆsop\n", "{output}");
    }
}

#[test]
fn what_flac_cannot_hold_is_refused_with_a_remedy_that_works() {
    let shell = Shell::new();
    shell.wav("two.wav", 8000, 80, 2);
    shell.wav("nine.wav", 8000, 80, 9);
    for (job, cause, remedy) in [
        ("nine.wav -", "8 channels", "wav"),
        ("two.wav - --dtype float32", "float32", "npy"),
        ("two.wav - --rate 2000000", "2^20", "npy"),
        ("two.wav - --down 3", "whole number", "npy"),
    ] {
        shell.assert_fails(
            &format!("polyrate resample {job} --format flac"),
            &["FLAC", cause, remedy],
        );
        shell.run(&format!("polyrate resample {job} --format {remedy}"));
    }
}

#[test]
fn wav_of_16_bits_opens_in_pythons_wave_whatever_the_input_was() {
    let shell = Shell::new();
    for layout in ["mono", "stereo", "FL"] {
        let frames = shell.text(&format!(
            "ffmpeg -v error -y -f lavfi -i anullsrc=r=96000:cl={layout} -t 0.1 in.wav
             cat in.wav | polyrate resample - out.wav --rate 16000
             python3 -c 'import wave; print(wave.open(\"out.wav\").getnframes())'"
        ));
        assert_eq!(frames, "1600\n", "{layout}");
    }
}
