//! Makes files of sound with outside programs, and decodes them with FFmpeg.

use std::f64::consts::TAU;
use std::process::Command;

use polyrate_core::Dtype;
use polyrate_formats::{Header, ReadOptions};
use polyrate_storage::Data;
use tempfile::TempDir;

use crate::support::{header_with, numbers};

pub const HERTZ: usize = 48_000;
/// The samples in `in.wav`. It is a multiple of no codec's frame.
pub const LENGTH: usize = 30_011;

/// A folder with `in.wav`, which holds a stereo [`sweep`].
pub struct Studio {
    folder: TempDir,
}

/// Rising tones that differ in each channel, so that a shift or a swap shows.
pub fn sweep(channels: usize) -> Vec<f64> {
    let mut samples = Vec::new();
    for index in 0..LENGTH {
        let time = index as f64 / HERTZ as f64;
        for channel in 0..channels {
            let cycles = (150 + 170 * channel) as f64 * time + 900.0 * time * time;
            samples.push((0.4 * (TAU * cycles).sin() * 32768.0).round() / 32768.0);
        }
    }
    samples
}

impl Studio {
    pub fn new() -> Self {
        Self::with_channels(2)
    }

    pub fn with_channels(channels: usize) -> Self {
        let studio = Self {
            folder: tempfile::tempdir().unwrap(),
        };
        let bytes = sweep(channels)
            .into_iter()
            .flat_map(|sample| ((sample * 32768.0) as i16).to_le_bytes());
        studio.write("in.raw", &bytes.collect::<Vec<u8>>());
        studio.run(&format!(
            "sox -t s16 -r {HERTZ} -c {channels} in.raw in.wav"
        ));
        studio
    }

    /// Runs shell commands, in which `ff` stands for FFmpeg, and returns their output.
    #[track_caller]
    pub fn run(&self, script: &str) -> Vec<u8> {
        let prelude = r#"ff() { ffmpeg -nostdin -v error -y "$@"; }"#;
        let output = Command::new("bash")
            .args(["-ec", &format!("{prelude}\n{script}")])
            .current_dir(self.folder.path())
            .output()
            .unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{script}: {errors}");
        output.stdout
    }

    #[track_caller]
    pub fn file(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.folder.path().join(name)).expect(name)
    }

    pub fn write(&self, name: &str, bytes: &[u8]) {
        std::fs::write(self.folder.path().join(name), bytes).unwrap();
    }

    /// What FFmpeg makes of `in.wav` with `arguments`, of which the last is the file's name.
    #[track_caller]
    pub fn encode(&self, arguments: &str) -> Vec<u8> {
        self.run(&format!("ff -i in.wav {arguments}"));
        self.file(arguments.rsplit(' ').next().unwrap())
    }

    /// The samples that FFmpeg finds in `file`. For Opus it uses the reference decoder.
    #[track_caller]
    pub fn decode(&self, file: &[u8]) -> Vec<f64> {
        self.write("decoded", file);
        let is_opus = [&b"OpusHead"[..], b"dOps"]
            .iter()
            .any(|magic| position(file, magic).is_some());
        let decoder = match is_opus {
            true => "-c:a libopus -request_sample_fmt flt",
            false => "",
        };
        let bytes = self.run(&format!("ff {decoder} -i decoded -f f64le -"));
        bytemuck::pod_collect_to_vec(&bytes)
    }
}

/// Where `needle` first occurs in `file`.
pub fn position(file: &[u8], needle: &[u8]) -> Option<usize> {
    memchr::memmem::find(file, needle)
}

/// What we read from a file.
pub struct Sound {
    pub header: Header,
    /// Interleaved, and from -1 to 1.
    pub samples: Vec<f64>,
}

impl Sound {
    #[track_caller]
    pub fn read(file: &[u8]) -> Self {
        Self::read_with(file, &ReadOptions::default())
    }

    #[track_caller]
    pub fn read_with(file: &[u8], options: &ReadOptions) -> Self {
        let header = header_with(file, options);
        let signal = header.load(Data::memory(file)).unwrap();

        let dtype = header.spec.dtype();
        let full_scale = if dtype == Dtype::Float32 || dtype == Dtype::Float64 {
            1.0
        } else if dtype == Dtype::Int24 {
            f64::from(1 << 23)
        } else {
            2_f64.powi(8 * dtype.size() as i32 - 1)
        };
        let samples = numbers(&signal).iter().map(|x| x / full_scale).collect();
        Self { header, samples }
    }

    /// The samples of each channel.
    pub fn length(&self) -> usize {
        self.header.spec.shape()[0]
    }

    /// The texts of all notes.
    pub fn notes(&self) -> String {
        let notes = self.header.notes.iter();
        notes.map(|note| note.text.as_str()).collect()
    }
}

/// As far as both go, `found` must be within `tolerance` of `expected`, as a ratio of RMS values.
#[track_caller]
pub fn assert_same_start(found: &[f64], expected: &[f64], tolerance: f64, what: &str) {
    let mut error = 0.0;
    let mut energy = 0.0;
    for (found, expected) in found.iter().zip(expected) {
        error += (found - expected).powi(2);
        energy += expected.powi(2);
    }
    let ratio = (error / energy).sqrt();
    assert!(ratio <= tolerance, "{what}: off by {ratio}");
}

/// As [`assert_same_start`], and both must be equally long.
#[track_caller]
pub fn assert_same(found: &[f64], expected: &[f64], tolerance: f64, what: &str) {
    assert_eq!(found.len(), expected.len(), "{what}");
    assert_same_start(found, expected, tolerance, what);
}
