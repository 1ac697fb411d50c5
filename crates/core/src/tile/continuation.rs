//! Padding that is computed once for each channel, and then looked up by every tile.

use crate::error::{Error, ErrorKind, Result};

/// One of the two ends of a signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// That of its first sample.
    First,
    /// That of its last sample.
    Last,
}

/// The samples of every channel beyond one end.
#[derive(Clone, Debug)]
pub struct Continuation {
    /// A line for each channel, in the order of memory. It starts next to the end, and its last
    /// value stands for all that lie further out.
    values: Vec<f64>,
    line_length: usize,
}

impl Continuation {
    /// For an end whose padding no output needs. It is all zeros.
    pub const UNUSED: Self = Self {
        values: Vec::new(),
        line_length: 0,
    };

    /// Zeros, in a line of `line_length` for each of `channels`.
    pub fn zeros(channels: usize, line_length: usize) -> Result<Self> {
        let count = channels.saturating_mul(line_length);
        let mut values = Vec::new();
        if values.try_reserve_exact(count).is_err() {
            let message = "the padding of `pad=predict` is past the limit of this machine's \
                           memory: pass fewer channels at a time, or use another `pad`";
            return Err(Error::new(ErrorKind::Limit, message));
        }
        values.resize(count, 0.0);
        Ok(Self {
            values,
            line_length,
        })
    }

    /// All lines, one after the other.
    pub fn lines_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// The sample of `channel` that has `skipped` others between it and the end.
    #[inline(always)]
    pub(super) fn get(&self, channel: usize, skipped: i64) -> f64 {
        match self.line_length.checked_sub(1) {
            Some(last) => self.values[channel * self.line_length + last.min(skipped as usize)],
            None => 0.0,
        }
    }
}
