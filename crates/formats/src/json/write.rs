//! Writes strict JSON, in which a NaN or an infinity is `null`.

use polyrate_core::Spec;

use crate::number;

pub(crate) const HEAD: &str = "{\"data\":";

#[derive(Clone, Debug)]
pub(crate) struct Writer {
    spec: Spec,
    /// The index of the next sample.
    index: Vec<usize>,
    /// The brackets to open before it.
    opening: usize,
}

fn empty(shape: &[usize]) -> String {
    match shape {
        [] | [0, ..] => "[]".into(),
        [length, rest @ ..] => {
            let row = empty(rest);
            format!("[{}{row}]", format!("{row},").repeat(length - 1))
        }
    }
}

impl Writer {
    pub fn new(spec: &Spec) -> Self {
        let rank = spec.shape().len();
        Self {
            spec: spec.clone(),
            index: vec![0; rank],
            opening: rank,
        }
    }

    /// The most bytes that brackets and the tail take.
    pub fn overhead(&self) -> u64 {
        let (mut arrays, mut level) = (0u64, 1);
        for &length in self.spec.shape() {
            arrays = arrays.saturating_add(level);
            level *= length as u64;
        }
        arrays
            .saturating_mul(3)
            .saturating_add(self.fields().len() as u64)
    }

    pub fn write(&mut self, samples: &[u8], out: &mut Vec<u8>) {
        let (dtype, shape) = (self.spec.dtype(), self.spec.shape());
        for sample in samples.chunks_exact(dtype.size()) {
            out.resize(out.len() + self.opening, b'[');
            number::write(dtype, sample, |_| "null", out);
            self.opening = 0;
            for (index, &length) in self.index.iter_mut().zip(shape).rev() {
                *index += 1;
                if *index < length {
                    out.push(b',');
                    break;
                }
                *index = 0;
                self.opening += 1;
                out.push(b']');
            }
        }
    }

    fn fields(&self) -> String {
        let rate = self
            .spec
            .rate()
            .map_or("null".into(), |rate| rate.to_string());
        format!(
            ",\"shape\":{:?},\"dtype\":\"{}\",\"rate\":{rate}}}\n",
            self.spec.shape(),
            self.spec.dtype()
        )
        .replace(' ', "")
    }

    pub fn tail(&self) -> Vec<u8> {
        let data = if self.spec.bytes() == 0 {
            empty(self.spec.shape())
        } else {
            String::new()
        };
        (data + &self.fields()).into_bytes()
    }
}
