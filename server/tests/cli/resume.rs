//! A folder's run, taken up again.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::shell::Shell;

fn three_clips() -> Shell {
    let shell = Shell::new();
    shell.wav("in/a.wav", 8000, 800, 1);
    shell.run("cp in/a.wav in/b.wav; sox in/a.wav in/c.aiff; echo text > in/d.txt");
    shell
}

#[test]
fn only_what_is_missing_or_has_changed_is_made_again() {
    let shell = three_clips();
    let first = shell.report("in out --up 2 --resume");
    let kept = shell.report("in out --resume --up 2.0 --backend cpu");
    for (first, kept) in first.iter().zip(&kept) {
        let mut expected = first.clone();
        expected["status"] = "kept".into();
        assert_eq!(*kept, expected);
    }

    for (change, redone) in [
        ("rm out/c.wav", "c.aiff converted"),
        ("truncate -s 100 out/a.wav", "a.wav converted"),
        ("echo more >> in/d.txt", "d.txt copied"),
        ("cp -p out/a.wav out/b.wav", "b.wav converted"),
        // Other samples, but the same size and the same time.
        (
            "cp -p in/a.wav old; sox -D old in/a.wav reverse; touch -r old in/a.wav",
            "a.wav converted",
        ),
    ] {
        shell.run(change);
        let statuses = shell.statuses("in out --up 2 --resume");
        let not_kept: Vec<_> = statuses
            .split(", ")
            .filter(|line| !line.ends_with("kept"))
            .collect();
        assert_eq!(not_kept, [redone], "{change}");
    }

    for other in ["--up 3 --resume", "--up 3 --mono --resume", "--up 3 --mono"] {
        let statuses = shell.statuses(&format!("in out {other}"));
        assert!(!statuses.contains("kept"), "{other}: {statuses}");
    }
    shell.assert_fails(
        "polyrate resample in/a.wav b.wav --resume",
        &["for a folder"],
    );
}

#[test]
fn a_table_that_was_converted_is_copied_once_there_is_sound_beside_it() {
    let shell = Shell::new();
    shell.write("in/a.csv", "1\n2\n");
    assert_eq!(shell.statuses("in out --up 2 --resume"), "a.csv converted");
    shell.wav("in/b.wav", 8000, 80, 1);
    shell.run("polyrate resample in out --up 2 --resume; cmp in/a.csv out/a.csv");
}

#[test]
fn a_run_that_is_killed_again_and_again_ends_as_one_that_never_was() {
    let shell = Shell::new();
    shell.wav("in/0.wav", 8000, 40_000, 1);
    shell.run("for n in $(seq 59); do cp in/0.wav in/$n.wav; done");
    shell.run("polyrate resample in whole --up 2");

    for files_done in [1, 15, 30] {
        let script = "exec polyrate resample in out --up 2 --resume --report -";
        let mut child = shell
            .command(script)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut report = BufReader::new(child.stdout.take().unwrap()).lines();
        report.nth(files_done).unwrap().unwrap();
        child.kill().unwrap();
        child.wait().unwrap();
    }

    let statuses = shell.statuses("in out --up 2 --resume");
    assert!(statuses.matches("kept").count() >= 30, "{statuses}");
    shell.run("diff -r -x .polyrate-resume whole out");
}

#[test]
fn the_hidden_file_of_a_killed_run_is_removed_and_that_of_a_living_one_stays() {
    let shell = three_clips();
    shell.run("mkdir out; cp in/a.wav in/.polyrate-1-0.part; cp in/a.wav out/.polyrate-1-0.part");

    let script = "exec polyrate resample - out/live.raw --input-dtype float32";
    let mut living = shell.command(script).stdin(Stdio::piped()).spawn().unwrap();
    // More than a pipe holds, so that the write ends only once the work is under way.
    let input = living.stdin.as_mut().unwrap();
    input.write_all(&vec![0; 4 << 20]).unwrap();

    shell.run("polyrate resample in out --up 2");
    assert!(living.wait().unwrap().success());
    assert_eq!(shell.files("out"), "a.wav b.wav c.wav d.txt live.raw\n");
}

#[test]
fn a_file_is_not_skipped_while_its_earlier_output_would_pass_for_new() {
    let shell = three_clips();
    shell.run("polyrate resample in out --up 2 --resume; truncate -s 99 in/a.wav in/c.aiff");
    for flags in ["--resume", ""] {
        shell.assert_fails(
            &format!("polyrate resample in out --up 2 --on-error skip {flags}"),
            &["remove", "out/a.wav", "out/c.wav", "truncated", "2 failed"],
        );
    }

    // The output `b.wav` is that of another file.
    shell.run("rm out/a.wav out/c.wav; cp in/c.aiff in/b.aiff");
    assert_eq!(
        shell.statuses("in out --up 2 --on-error skip --resume"),
        "a.wav skipped, b.aiff skipped, b.wav kept, c.aiff skipped, d.txt kept"
    );
}
