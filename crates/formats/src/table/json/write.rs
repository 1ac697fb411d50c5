//! Writes an object with `data`, `shape`, `dtype` and `rate`. It is strict JSON, in which a NaN or
//! an infinity is `null`.

use polyrate_core::Spec;

use crate::error::Result;
use crate::model::header::sample_count;
use crate::model::writer::{FileSize, Length, Trailer, WriteTarget, Writer};
use crate::shared::number;

const HEAD: &[u8] = b"{\"data\":";

/// Two brackets and a comma.
const BYTES_PER_ARRAY: u64 = 3;

#[derive(Debug)]
struct JsonWriter {
    spec: Spec,
    /// The indices of the next sample.
    indices: Vec<usize>,
    /// The arrays that begin with it.
    arrays_to_open: usize,
}

pub(super) fn create_writer(target: &WriteTarget<'_>) -> Result<Box<dyn Writer>> {
    let rank = target.spec.shape().len();
    Ok(Box::new(JsonWriter {
        spec: target.spec.clone(),
        indices: vec![0; rank],
        arrays_to_open: rank,
    }))
}

/// The text of an array that has no samples, such as `[[],[]]` for the shape `[2, 0]`.
fn empty_array(shape: &[usize]) -> String {
    match shape {
        [] | [0, ..] => "[]".into(),
        [length, inner @ ..] => {
            let row = empty_array(inner);
            let leading_rows = format!("{row},").repeat(length - 1);
            format!("[{leading_rows}{row}]")
        }
    }
}

impl JsonWriter {
    /// The arrays at all depths.
    fn array_count(&self) -> u64 {
        let mut count: u64 = 0;
        let mut at_this_depth = 1;
        for &length in self.spec.shape() {
            count = count.saturating_add(at_this_depth);
            at_this_depth *= length as u64;
        }
        count
    }

    /// All that follows the value of `data`.
    fn closing_fields(&self) -> String {
        let lengths: Vec<String> = self.spec.shape().iter().map(usize::to_string).collect();
        let shape = lengths.join(",");
        let dtype = self.spec.dtype();
        let rate = match self.spec.rate() {
            Some(rate) => rate.to_string(),
            None => "null".into(),
        };
        format!(",\"shape\":[{shape}],\"dtype\":\"{dtype}\",\"rate\":{rate}}}\n")
    }

    /// Steps to the next sample as an odometer does, and closes each array that has ended.
    fn advance(&mut self, out: &mut Vec<u8>) {
        self.arrays_to_open = 0;
        for (index, &length) in self.indices.iter_mut().zip(self.spec.shape()).rev() {
            *index += 1;
            if *index < length {
                out.push(b',');
                return;
            }
            *index = 0;
            self.arrays_to_open += 1;
            out.push(b']');
        }
    }
}

impl Writer for JsonWriter {
    fn size(&self) -> FileSize {
        let numbers = number::most_bytes(self.spec.dtype(), sample_count(&self.spec));
        let brackets = self.array_count().saturating_mul(BYTES_PER_ARRAY);
        let fixed = (HEAD.len() + self.closing_fields().len()) as u64;
        FileSize::AtMost(numbers.saturating_add(brackets).saturating_add(fixed))
    }

    fn start(&mut self, _length: Length) -> Result<Vec<u8>> {
        Ok(HEAD.into())
    }

    fn encode<'a>(&mut self, samples: &'a [u8], out: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        let dtype = self.spec.dtype();
        for sample in samples.chunks_exact(dtype.size()) {
            out.resize(out.len() + self.arrays_to_open, b'[');
            number::write(dtype, sample, |_| "null", out);
            self.advance(out);
        }
        Ok(out)
    }

    fn finish(self: Box<Self>) -> Result<Trailer> {
        let mut tail = String::new();
        if sample_count(&self.spec) == 0 {
            tail = empty_array(self.spec.shape());
        }
        tail += &self.closing_fields();

        Ok(Trailer {
            tail: tail.into_bytes(),
            ..Trailer::default()
        })
    }
}
