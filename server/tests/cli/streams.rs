//! Pipes, and files larger than the memory.

use std::io::{Read, Write};
use std::process::Stdio;

use crate::samples::{assert_close, bytes, fortran_npy, npy, tones};
use crate::shell::Shell;

#[test]
fn pipes_and_small_budgets_give_the_samples_of_the_whole() {
    let shell = Shell::new();
    let samples = tones(48_000, 1_500_000, 2);
    shell.write("rows.npy", npy("(1500000, 2)", &samples));
    shell.write("columns.npy", fortran_npy("(2, 1500000)", &samples));
    shell.write("in.raw", bytes(&samples));
    for source in [
        "rows.npy - --memory 14MiB",
        "columns.npy - --memory 14MiB --axis -1",
        "- - < rows.npy",
        "- - --input-dtype float32 --channels 2 < in.raw",
        "- - --input-dtype float32 --channels 2 --length 500000 < in.raw",
    ] {
        let found = shell.floats(&format!(
            "polyrate resample --down 3 --threads 1 --format raw {source}"
        ));
        assert_close(&found, &tones(16_000, 500_000, 2), 1e-5, source);
    }
}

#[test]
fn a_file_that_streams_through_the_gpu_gives_the_samples_of_the_whole() {
    // Over 16 MiB, so it streams, and with this budget in six blocks.
    let shell = Shell::new();
    shell.write("in.npy", npy("(2400000, 2)", &tones(48_000, 2_400_000, 2)));
    let convert = "polyrate resample in.npy - --down 3 --quality scipy --format raw --memory 64MiB";
    let found = shell.floats(&format!("{convert} --backend gpu"));
    let expected = shell.floats(&format!("{convert} --backend cpu"));

    assert_eq!(found.len(), expected.len());
    assert!(
        found
            .iter()
            .zip(expected)
            .all(|(a, b)| (a - b).abs() < 1e-5)
    );
}

#[test]
fn an_endless_pipe_of_an_unknown_format_is_refused() {
    Shell::new().assert_fails(
        "ulimit -f 65536; polyrate resample /dev/zero out.wav",
        &["`input_dtype`"],
    );
}

#[test]
fn a_length_that_was_unknown_is_filled_in() {
    let shell = Shell::new();
    let convert = "head -c 6006 /dev/zero \
        | polyrate resample --input-dtype int24 --input-rate 8000 --down 2 -";
    shell.run(&format!("{convert} out.wav; {convert} out.npy"));
    assert_eq!(
        shell.text("soxi -s out.wav; head -c 128 out.npy | grep -ao '([0-9,]*)'"),
        "1001\n(1001,)\n"
    );
}

#[test]
fn what_cannot_stream_says_so_when_it_does_not_fit() {
    let shell = Shell::new();
    shell.write("planar.npy", npy("(2, 8000000)", &[]));
    shell.run("truncate -s +64000000 planar.npy; truncate -s 64M in.raw");
    for (command, reason) in [
        (
            "fourier in.raw --factor 2 --input-dtype float32",
            "fourier needs the whole signal",
        ),
        (
            "decimate in.raw --factor 2 --input-dtype float32",
            "filter=fir",
        ),
        (
            "resample in.raw --up 2 --pad mean --input-dtype float32",
            "pad=mean",
        ),
        ("resample planar.npy --up 2 --axis 1", "slowest axis"),
    ] {
        shell.assert_fails(
            &format!("polyrate {command} out --memory 32MiB"),
            &["--memory", reason],
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_of_half_a_gibibyte_takes_little_memory() {
    let shell = Shell::new();
    let convert = "polyrate resample in.raw - --input-dtype float32 --channels 8 \
        --down 32 --quality scipy --threads 2";
    let mut child = shell
        .command(&format!(
            "truncate -s 512M in.raw; exec {convert} --backend cpu"
        ))
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut output = child.stdout.take().unwrap();
    // The last mebibyte does not fit the pipe, so the process is still there to be measured.
    output.read_exact(&mut vec![0; 15 << 20]).unwrap();
    let peak = shell.text(&format!(
        "awk '/VmHWM/ {{ print $2 }}' /proc/{}/status",
        child.id()
    ));
    assert_eq!(output.read_to_end(&mut Vec::new()).unwrap(), 1 << 20);
    assert!(child.wait().unwrap().success());
    assert!(peak.trim().parse::<u64>().unwrap() < 64 << 10, "{peak} KiB");
}

#[test]
fn output_comes_while_the_input_is_still_open() {
    let shell = Shell::new();
    let mut command =
        shell.command("exec timeout 60 polyrate upsample - - --factor 2 --input-dtype uint8");
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.as_mut().unwrap().write_all(&[7; 1000]).unwrap();
    let mut first = [0; 4];
    let output = child.stdout.as_mut().unwrap();
    output.read_exact(&mut first).unwrap();
    assert_eq!(first, [7, 0, 7, 0]);
    assert!(child.wait().unwrap().success());
}
