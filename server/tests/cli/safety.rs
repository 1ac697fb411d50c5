//! An output is whole or absent, and the input is never harmed.

use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};

use crate::shell::Shell;

#[test]
fn the_input_is_never_overwritten() {
    let shell = Shell::new();
    shell.write("in.json", "[1]");
    shell.run("ln in.json hard.json; ln -s in.json soft.json");
    for paths in [
        "in.json ./in.json",
        "in.json hard.json",
        "in.json soft.json",
        "- in.json < in.json",
        "in.json - >> in.json",
    ] {
        shell.assert_fails(
            &format!("polyrate resample {paths} --up 2"),
            &["the input itself"],
        );
    }
    assert_eq!(shell.text("cat in.json"), "[1]");
}

#[test]
fn a_failure_midway_leaves_the_old_output_and_nothing_else() {
    let shell = Shell::new();
    shell.wav("in.wav", 8000, 80_000, 1);
    shell.write("out.wav", "old");
    shell.assert_fails(
        "head -c 100000 in.wav | polyrate resample - out.wav --up 2",
        &["truncated"],
    );
    shell.assert_fails(
        "ulimit -f 64; polyrate resample in.wav out.wav --up 2",
        &["cannot write the output"],
    );
    let endless = "polyrate resample /dev/zero out.wav --input-dtype int16 \
        --input-rate 8000 --max-output 1MiB";
    shell.assert_fails(endless, &["--max-output"]);

    assert_eq!(shell.files("."), "in.wav out.wav\n");
    assert_eq!(shell.text("cat out.wav"), "old");
}

#[test]
fn a_closed_pipe_is_an_error_and_no_panic() {
    let shell = Shell::new();
    shell.wav("in.wav", 8000, 80_000, 1);
    shell.assert_fails(
        "polyrate resample in.wav - --up 4 | head -c 10",
        &["cannot write the output"],
    );
}

/// Starts a conversion under `prefix`, and sends it `signal` while it is writing its output and
/// waits for more input.
fn signalled(shell: &Shell, prefix: &str, signal: &str) -> Child {
    let script = format!("exec {prefix} polyrate resample - out.raw --input-dtype float32");
    let mut child = shell
        .command(&script)
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    // More than a pipe holds, so that the write ends only once the work is under way.
    let input = child.stdin.as_mut().unwrap();
    input.write_all(&vec![0; 4 << 20]).unwrap();
    assert!(shell.files(".").starts_with(".polyrate-"));
    shell.run(&format!("kill -{signal} {}", child.id()));
    child
}

#[test]
fn a_signal_leaves_no_file() {
    for (name, number) in [("INT", 2), ("TERM", 15)] {
        let shell = Shell::new();
        let mut child = signalled(&shell, "env --default-signal", name);
        let _open = child.stdin.take();
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert_eq!(shell.files("."), "\n");
    }
}

#[test]
fn nohup_still_protects_the_work() {
    let shell = Shell::new();
    assert!(signalled(&shell, "nohup", "HUP").wait().unwrap().success());
    assert_eq!(shell.run("cat out.raw").len(), 4 << 20);
}
