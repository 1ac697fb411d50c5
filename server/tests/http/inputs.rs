//! Inputs whose right answers follow from the maths, and multipart bodies.

use std::f64::consts::TAU;

use crate::client::Reply;

/// The parameters for [`Tone::check`]: three samples for every two.
pub const FASTER: &str = "up=3&down=2&quality=scipy";

/// With [`slow_input`], minutes of work in little memory. No test waits for its end. No transform
/// takes an `up` of 11, so every tap is multiplied.
pub const SLOW: &str = "up=11&down=5&window=hann&half_len=54000&dtype=float64";
/// The same for a longer input, in less memory still.
pub const SLOW_AND_SMALL: &str = "up=11&down=5&window=hann&half_len=15000&dtype=float64";

/// How an NPY file of version 1.0 begins. The length of its header follows, in two bytes.
const NPY_MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
/// A header of this length puts the samples at byte 128.
const NPY_HEADER_BYTES: u16 = 118;
const SAMPLE_BYTES: usize = size_of::<f32>();

pub fn slow_input() -> Vec<u8> {
    Tone::new(4_000_000).npy()
}

/// A slow sine in `f32`.
#[derive(Clone, Copy)]
pub struct Tone {
    pub samples: usize,
    /// Its phase in radians, so that the answers to different seeds can be told apart.
    pub seed: u64,
}

impl Tone {
    /// In samples.
    const PERIOD: usize = 100;

    pub fn new(samples: usize) -> Self {
        Self { samples, seed: 0 }
    }

    fn at(self, position: f64) -> f32 {
        (position * TAU / Self::PERIOD as f64 + self.seed as f64).sin() as f32
    }

    pub fn npy(self) -> Vec<u8> {
        let shape = format!("({},)", self.samples);
        let header = format!("{{'descr': '<f4', 'fortran_order': False, 'shape': {shape}, }}");
        let width = usize::from(NPY_HEADER_BYTES) - 1;

        let period: Vec<u8> = (0..Self::PERIOD)
            .flat_map(|index| self.at(index as f64).to_le_bytes())
            .collect();
        let periods = period.repeat(self.samples.div_ceil(Self::PERIOD));
        [
            NPY_MAGIC,
            &NPY_HEADER_BYTES.to_le_bytes(),
            format!("{header:width$}\n").as_bytes(),
            &periods[..SAMPLE_BYTES * self.samples],
        ]
        .concat()
    }

    /// Away from its ends, the answer to [`FASTER`] is the same sine on the finer grid.
    #[track_caller]
    pub fn check(self, reply: Reply) {
        /// The output samples at each end that the padding reaches.
        const EDGE: usize = 30;
        /// Checking every sample would take long. This step is prime, so it meets every phase.
        const STEP: usize = 97;
        /// The ripple in the passband of SciPy's filter.
        const TOLERANCE: f32 = 2e-3;

        let body = reply.expect(200).body;
        let (header_length, rest) = body[NPY_MAGIC.len()..].split_first_chunk().unwrap();
        let data = &rest[usize::from(u16::from_le_bytes(*header_length))..];
        let length = (3 * self.samples).div_ceil(2);
        assert_eq!(data.len(), SAMPLE_BYTES * length);

        let (samples, _) = data.as_chunks::<SAMPLE_BYTES>();
        for index in (EDGE..length - EDGE).step_by(STEP) {
            let found = f32::from_le_bytes(samples[index]);
            let expected = self.at(index as f64 / 1.5);
            assert!(
                (found - expected).abs() < TOLERANCE,
                "sample {index} of seed {} is {found}",
                self.seed
            );
        }
    }
}

/// A `multipart/form-data` body, and the header that announces it.
pub struct MultipartBody {
    pub header: String,
    pub body: Vec<u8>,
}

/// `parts` are names and contents.
pub fn multipart(boundary: &str, parts: &[(&str, &[u8])]) -> MultipartBody {
    let mut body = Vec::new();
    for (name, content) in parts {
        let disposition = format!("Content-Disposition: form-data; name=\"{name}\"");
        body.extend(format!("--{boundary}\r\n{disposition}\r\n\r\n").bytes());
        body.extend(*content);
        body.extend(b"\r\n");
    }
    body.extend(format!("--{boundary}--\r\n").bytes());

    let header = format!("Content-Type: multipart/form-data; boundary={boundary}");
    MultipartBody { header, body }
}

/// A tar of `count` members that all hold `content`, named `0.npy` and so on (POSIX's ustar).
pub fn tar_of_copies(content: &[u8], count: usize) -> Vec<u8> {
    const BLOCK: usize = 512;

    let mut tar = Vec::new();
    for index in 0..count {
        let mut header = [0; BLOCK];
        let mut put =
            |at: usize, text: &str| header[at..][..text.len()].copy_from_slice(text.as_bytes());
        put(0, &format!("{index}.npy"));
        put(100, "0000644");
        put(124, &format!("{:011o}", content.len()));
        // The checksum counts its own field as blanks. The type of a regular file follows it.
        put(148, "        0");
        put(257, "ustar\u{0}00");
        let checksum: u32 = header.iter().copied().map(u32::from).sum();
        header[148..155].copy_from_slice(format!("{checksum:06o}\0").as_bytes());

        tar.extend(header);
        tar.extend(content);
        tar.resize(tar.len().next_multiple_of(BLOCK), 0);
    }
    tar.extend([0; 2 * BLOCK]);
    tar
}
