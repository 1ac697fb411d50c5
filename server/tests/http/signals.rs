//! Inputs whose right answers follow from the maths.

use crate::http::Reply;

/// Parameters for [`Tone::check`]: three samples for every two.
pub const FASTER: &str = "up=3&down=2&quality=scipy";

/// With [`slow_input`], minutes of work in little memory. No test waits for its end.
pub const SLOW: &str = "up=2&window=hann&half_len=60000&dtype=float64";

pub fn slow_input() -> Vec<u8> {
    Tone {
        samples: 4_000_000,
        seed: 0,
    }
    .npy()
}

/// A slow sine, with a phase of its own for each seed.
#[derive(Clone, Copy)]
pub struct Tone {
    pub samples: usize,
    pub seed: u64,
}

impl Tone {
    const PERIOD: usize = 100;

    fn at(self, position: f64) -> f32 {
        (position * std::f64::consts::TAU / Self::PERIOD as f64 + self.seed as f64).sin() as f32
    }

    pub fn npy(self) -> Vec<u8> {
        let header = format!(
            "{{'descr': '<f4', 'fortran_order': False, 'shape': ({},), }}",
            self.samples
        );
        let period: Vec<u8> = (0..Self::PERIOD)
            .flat_map(|index| self.at(index as f64).to_le_bytes())
            .collect();
        let samples = period.repeat(self.samples.div_ceil(Self::PERIOD));
        [
            b"\x93NUMPY\x01\x00\x76\x00",
            format!("{header:117}\n").as_bytes(),
            &samples[..4 * self.samples],
        ]
        .concat()
    }

    /// Away from its ends, the answer to [`FASTER`] is the same sine on the finer grid.
    #[track_caller]
    pub fn check(self, reply: Reply) {
        let body = reply.expect(200).body;
        let samples = &body[10 + usize::from(u16::from_le_bytes([body[8], body[9]]))..];
        assert_eq!(samples.len(), 4 * (3 * self.samples).div_ceil(2));
        for index in (30..samples.len() / 4 - 30).step_by(97) {
            let got = f32::from_le_bytes(samples[4 * index..][..4].try_into().unwrap());
            assert!(
                (got - self.at(index as f64 / 1.5)).abs() < 2e-3,
                "sample {index} of seed {} is {got}",
                self.seed
            );
        }
    }
}

/// A multipart body and its header.
pub fn multipart(boundary: &str, parts: &[(&str, &[u8])]) -> (String, Vec<u8>) {
    let mut body = Vec::new();
    for (name, content) in parts {
        body.extend(
            format!("--{boundary}\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n")
                .bytes(),
        );
        body.extend([content, &b"\r\n"[..]].concat());
    }
    body.extend(format!("--{boundary}--\r\n").bytes());
    (
        format!("Content-Type: multipart/form-data; boundary={boundary}"),
        body,
    )
}
