//! A folder mirrored into another.

use crate::samples::{assert_close, tones};
use crate::shell::Shell;

#[test]
fn a_folder_is_mirrored_past_its_bad_files() {
    let shell = Shell::new();
    shell.wav("in/a.wav", 44_100, 4410, 1);
    shell.write("in/a.json", r#"{"text": "a label"}"#);
    shell.write("in/notes.txt", "notes");
    shell.run("mkdir in/deep in/empty; ln -s .. in/deep/up");
    shell.run("sox in/a.wav in/deep/b.flac; head -c 99 in/a.wav > in/bad.wav");

    shell.assert_fails(
        "polyrate resample in out --rate 16000",
        &["in/bad.wav", "truncated", "1 failed, 2 converted, 2 copied"],
    );
    assert_eq!(shell.files("out"), "a.json a.wav deep/b.wav notes.txt\n");
    for name in ["a.wav", "deep/b.wav"] {
        assert_close(
            &shell.floats(&format!("sox out/{name} -t f32 -")),
            &tones(16_000, 1600, 1),
            2e-4,
            name,
        );
    }
    shell.run("cmp in/a.json out/a.json; test -d out/empty");

    shell.run("rm in/bad.wav; polyrate resample in out --rate 16000");
}

#[test]
fn every_clip_of_many_gets_its_own_samples() {
    let shell = Shell::new();
    for index in 0..100 {
        shell.write(&format!("in/{index:03}.json"), format!("[{index}, 0]"));
    }
    shell.run("polyrate downsample in out --factor 2 --format csv --threads 3");

    let expected: String = (0..100).map(|index| format!("{index}.0\n")).collect();
    assert_eq!(shell.text("cat out/*.csv"), expected);
}

#[test]
fn two_inputs_never_share_an_output() {
    let shell = Shell::new();
    shell.wav("in/a.wav", 8000, 80, 1);
    shell.run("sox in/a.wav in/a.flac trim 0 40s; sox in/a.wav in/b.aiff; cp in/a.flac in/b.flac");
    shell.assert_fails(
        "polyrate resample in out",
        &["in/a.flac", "in/b.flac", "rename", "2 failed"],
    );
    assert_eq!(shell.text("soxi -s out/a.wav out/b.wav"), "80\n80\n");
}

#[test]
fn the_output_folder_may_lie_in_the_input_but_never_hold_it() {
    let shell = Shell::new();
    shell.write("in/a.json", "[1]");
    shell.run("for run in 1 2; do polyrate resample in in/out --up 2; done");
    assert_eq!(shell.files("in"), "a.json out/a.json\n");
    shell.run("ln -s in alias; mkdir in/in links; ln -s ../in/a.json links/b.json");
    for paths in ["in in/.", "in alias", "in .", "links in"] {
        shell.assert_fails(
            &format!("polyrate resample {paths} --up 2"),
            &["holds the input"],
        );
    }
    assert_eq!(shell.text("cat in/a.json"), "[1]");
}

#[test]
fn a_good_file_whose_output_is_taken_is_never_skipped() {
    let shell = Shell::new();
    shell.wav("in/utt.001", 8000, 80, 1);
    shell.run("cp in/utt.001 in/utt.002");
    shell.assert_fails(
        "polyrate resample in out --format npy --on-error skip",
        &["failed: \"in/utt.002\"", "rename", "1 failed, 1 converted"],
    );
    assert_eq!(shell.files("out"), "utt.npy\n");
}

#[test]
fn a_file_that_is_only_past_a_limit_keeps_its_claim_to_a_name() {
    let shell = Shell::new();
    shell.wav("a.wav", 8000, 80_000, 1);
    shell.run("mkdir in; sox a.wav in/a.aiff; sox a.wav in/a.flac trim 0 40s");
    shell.assert_fails(
        "polyrate resample in out --max-output 10kB",
        &["--max-output", "also that of", "2 failed"],
    );
}

/// Each shard that is open takes a file descriptor, so a limit on those shows how many are.
#[test]
fn a_worker_unpacks_one_shard_at_a_time() {
    let shell = Shell::new();
    shell.wav("a.wav", 8000, 80, 1);
    shell.run("mkdir in; head -c 1100000 /dev/zero > padding; tar czf in/0.tgz a.wav padding");
    shell.run("for n in $(seq 31); do cp in/0.tgz in/$n.tgz; done");
    shell.run("ulimit -n 12; polyrate resample in out --threads 1 --backend cpu");
}
