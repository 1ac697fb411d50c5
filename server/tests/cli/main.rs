//! The `polyrate` binary from outside, through a shell, with SoX, FFmpeg and tar as the oracles.
#![cfg(unix)]

mod audio;
mod batches;
mod flags;
mod folders;
mod safety;
mod streams;
mod tables;

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};
use std::process::Command;

/// An empty folder to run commands in, with `polyrate` on the path.
struct Shell(tempfile::TempDir);

impl Shell {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    fn command(&self, script: &str) -> Command {
        let binaries = Path::new(env!("CARGO_BIN_EXE_polyrate")).parent().unwrap();
        let mut command = Command::new("bash");
        command
            .args(["-e", "-o", "pipefail", "-c", script])
            .current_dir(self.0.path());
        command.env(
            "PATH",
            format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap()),
        );
        command
    }

    /// What `script` prints. It must succeed.
    #[track_caller]
    fn run(&self, script: &str) -> Vec<u8> {
        let output = self.command(script).output().unwrap();
        assert!(
            output.status.success(),
            "{script}\n{}",
            String::from_utf8_lossy(&output.stderr)
        );
        output.stdout
    }

    #[track_caller]
    fn text(&self, script: &str) -> String {
        String::from_utf8(self.run(script)).unwrap()
    }

    /// The `f32` samples that `script` prints.
    #[track_caller]
    fn floats(&self, script: &str) -> Vec<f32> {
        self.run(script)
            .as_chunks()
            .0
            .iter()
            .map(|bytes| f32::from_le_bytes(*bytes))
            .collect()
    }

    /// `script` must fail, with all of `words` in its message.
    #[track_caller]
    fn assert_fails(&self, script: &str, words: &[&str]) {
        let output = self.command(script).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            matches!(output.status.code(), Some(1 | 2)),
            "{script}: {}\n{message}",
            output.status
        );
        assert!(
            words.iter().all(|word| message.contains(word)),
            "{script}\n{message}"
        );
    }

    /// Every file under `folder`, hidden ones included.
    fn files(&self, folder: &str) -> String {
        self.text(&format!(
            "cd {folder}; find . -type f | cut -c3- | LC_ALL=C sort | xargs"
        ))
    }

    /// Makes a 16-bit WAV file of [`tones`].
    fn wav(&self, name: &str, rate: u32, samples: usize, channels: usize) {
        self.write(name, bytes(&tones(rate, samples, channels)));
        self.run(&format!(
            "sox -D -t f32 -r {rate} -c {channels} {name} -b 16 .made.wav; mv .made.wav {name}"
        ));
    }
}

/// Interleaved tones of 100 Hz, 200 Hz and so on, which fade in and out over the whole length.
fn tones(rate: u32, samples: usize, channels: usize) -> Vec<f32> {
    let sample = |at: usize| {
        let (index, channel) = ((at / channels) as f64, (at % channels + 1) as f64);
        let fade = (1.0 - (TAU * index / samples as f64).cos()) / 4.0;
        (fade * (TAU * 100.0 * channel * index / f64::from(rate)).sin()) as f32
    };
    (0..samples * channels).map(sample).collect()
}

fn bytes(samples: &[f32]) -> Vec<u8> {
    samples
        .iter()
        .flat_map(|sample| sample.to_le_bytes())
        .collect()
}

/// An NPY file of `f32`, with `shape` as Python writes it.
fn npy(shape: &str, fortran: bool, samples: &[f32]) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let header = format!(
        "{:117}\n",
        format!("{{'descr': '<f4', 'fortran_order': {order}, 'shape': {shape}, }}")
    );
    [b"\x93NUMPY\x01\0\x76\0", header.as_bytes(), &bytes(samples)].concat()
}

#[track_caller]
fn assert_close(found: &[f32], expected: &[f32], tolerance: f32, what: &str) {
    assert_eq!(found.len(), expected.len(), "{what}");
    let worst = found
        .iter()
        .zip(expected)
        .position(|(a, b)| !(..=tolerance).contains(&(a - b).abs()));
    assert_eq!(
        worst.map(|at| (at, found[at], expected[at])),
        None,
        "{what}"
    );
}
