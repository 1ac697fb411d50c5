//! Archives of clips.

use crate::samples::{assert_close, npy, tones};
use crate::shell::Shell;

#[test]
fn a_shard_of_mixed_rates_is_answered_in_kind() {
    let shell = Shell::new();
    let long = format!("{}/b.wav", "folder".repeat(20));
    shell.wav("a.wav", 44_100, 4410, 2);
    shell.write("a.txt", "label");
    shell.wav(&long, 8000, 1600, 1);
    for (format, backend) in [("gnu", "cpu"), ("pax", "gpu"), ("ustar", "cpu")] {
        shell.run(&format!(
            "tar cf in.tar --format {format} a.wav a.txt {long}"
        ));
        shell.run(&format!(
            "cat in.tar | polyrate resample - out.tar --rate 16000 --backend {backend}"
        ));
        assert_eq!(
            shell.text("tar tf out.tar; tar xOf out.tar a.txt"),
            format!("a.wav\na.txt\n{long}\nlabel")
        );
        for (name, expected) in [
            ("a.wav", tones(16_000, 1600, 2)),
            (&long, tones(16_000, 3200, 1)),
        ] {
            assert_close(
                &shell.floats(&format!("tar xOf out.tar {name} | sox - -t f32 -")),
                &expected,
                2e-4,
                name,
            );
        }
    }
}

#[test]
fn members_larger_than_the_memory_stream_between_the_others() {
    let shell = Shell::new();
    let long: Vec<f32> = (0..3_000_000).map(|index| index as f32).collect();
    shell.write("a.npy", npy("(4,)", &[1.0, 2.0, 3.0, 4.0]));
    shell.write("b.npy", npy("(3000000,)", &long));
    shell.run("cp a.npy c.npy; tar cf in.tar ?.npy");
    shell.run("polyrate downsample in.tar out.tar --factor 2 --memory 8MiB");

    let samples = |name| shell.floats(&format!("tar xOf out.tar {name} | tail -c +129"));
    assert_eq!([samples("a.npy"), samples("c.npy")], [[1.0, 3.0]; 2]);
    assert!(samples("b.npy").iter().eq(long.iter().step_by(2)));
}

#[test]
fn asking_for_a_format_renames_the_clips() {
    let shell = Shell::new();
    shell.wav("a.wav", 8000, 80, 1);
    shell.run("sox a.wav b.flac; tar cf in.tar a.wav b.flac");
    assert_eq!(
        shell.text("polyrate resample in.tar - | tar t"),
        "a.wav\nb.flac\n"
    );
    assert_eq!(
        shell.text("polyrate resample in.tar - --format npy | tar t"),
        "a.npy\nb.npy\n"
    );
    shell.assert_fails(
        "cp b.flac a.flac; tar rf in.tar a.flac; polyrate resample in.tar - --format wav",
        &["taken"],
    );
}

#[test]
fn a_bad_member_is_named_and_nothing_is_written() {
    let shell = Shell::new();
    shell.wav("a.wav", 8000, 800, 1);
    shell.run("head -c 999 a.wav > b.wav; tar cf in.tar a.wav b.wav; tar cf good.tar a.wav");
    shell.assert_fails(
        "polyrate resample in.tar out.tar",
        &["member \"b.wav\"", "truncated"],
    );
    shell.assert_fails(
        "polyrate resample good.tar out.tar --up 1000 --max-output 1MiB",
        &["--max-output"],
    );
    shell.assert_fails("polyrate resample good.tar out.wav", &[".tar", "out.wav"]);
    assert_eq!(shell.files("."), "a.wav b.wav good.tar in.tar\n");
}

#[test]
fn only_a_link_to_a_clip_stands_in_the_way_of_its_new_name() {
    let shell = Shell::new();
    let clip = format!("set/{}/a.wav", "folder".repeat(20));
    shell.wav(&clip, 8000, 80, 1);
    shell.run("echo text > set/a.txt; ln -s a.txt set/README");

    for pack in [
        "tar cf in set",
        "tar cf in --format pax set",
        "zip -qry - set > in",
    ] {
        let convert = format!("{pack}; polyrate resample in out --format flac");
        shell.run(&convert);
        for link in [
            format!("ln -sr {clip} set/b.wav"),
            format!("ln {clip} set/b.wav"),
        ] {
            shell.run(&link);
            // Zip has no hard links.
            if link.contains("-s") || pack.contains("tar") {
                shell.assert_fails(&convert, &["a link would lose its target"]);
            }
            shell.run("rm set/b.wav");
        }
    }
}
