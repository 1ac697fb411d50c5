//! Runs scripts as a user would.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::samples::{bytes, tones};

/// An empty folder to run commands in, with `polyrate` on the path.
pub struct Shell {
    folder: tempfile::TempDir,
}

impl Shell {
    pub fn new() -> Self {
        Self {
            folder: tempfile::tempdir().unwrap(),
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// A command that runs `script`, and fails as soon as any part of it does.
    pub fn command(&self, script: &str) -> Command {
        let binaries = Path::new(env!("CARGO_BIN_EXE_polyrate")).parent().unwrap();
        let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());

        let mut command = Command::new("bash");
        command.args(["-e", "-o", "pipefail", "-c", script]);
        command.current_dir(self.folder.path()).env("PATH", path);
        command
    }

    /// What `script` prints. It must succeed.
    #[track_caller]
    pub fn run(&self, script: &str) -> Vec<u8> {
        let output = self.command(script).output().unwrap();
        assert!(
            output.status.success(),
            "{script}\n{}",
            String::from_utf8_lossy(&output.stderr)
        );
        output.stdout
    }

    #[track_caller]
    pub fn text(&self, script: &str) -> String {
        String::from_utf8(self.run(script)).unwrap()
    }

    /// The `f32` samples that `script` prints.
    #[track_caller]
    pub fn floats(&self, script: &str) -> Vec<f32> {
        let output = self.run(script);
        let (samples, _) = output.as_chunks();
        samples.iter().copied().map(f32::from_le_bytes).collect()
    }

    /// `script` must fail, with all of `words` in its message.
    #[track_caller]
    pub fn assert_fails(&self, script: &str, words: &[&str]) {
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

    /// The report of `polyrate resample` with `arguments`, in the order of the inputs' names.
    #[track_caller]
    pub fn report(&self, arguments: &str) -> Vec<Value> {
        let script = format!("polyrate resample {arguments} --report - | LC_ALL=C sort");
        let text = self.text(&script);
        text.lines().map(|line| line.parse().unwrap()).collect()
    }

    /// The name and the status of each file directly in the input folder, from such a report.
    #[track_caller]
    pub fn statuses(&self, arguments: &str) -> String {
        let mut statuses = Vec::new();
        for line in self.report(arguments) {
            let (_folder, name) = line["input"].as_str().unwrap().split_once('/').unwrap();
            if !name.contains('/') {
                statuses.push(format!("{name} {}", line["status"].as_str().unwrap()));
            }
        }
        statuses.join(", ")
    }

    /// Every file under `folder`, hidden ones included.
    pub fn files(&self, folder: &str) -> String {
        self.text(&format!(
            "cd {folder}; find . -type f | cut -c3- | LC_ALL=C sort | xargs"
        ))
    }

    /// Makes a 16-bit WAV file of [`tones`].
    pub fn wav(&self, name: &str, rate: u32, samples: usize, channels: usize) {
        self.write(name, bytes(&tones(rate, samples, channels)));
        self.run(&format!(
            "sox -D -t f32 -r {rate} -c {channels} {name} -b 16 .made.wav; mv .made.wav {name}"
        ));
    }
}
