//! Everything about a signal but its samples.

use crate::dtype::Dtype;
use crate::error::Result;
use crate::rate::Rate;
use crate::refuse;

/// The most axes an array may have, as in NumPy.
pub const MAX_RANK: usize = 64;

/// A signal may be widened from one byte a sample to sixteen, and must then still be addressable.
const MAX_BYTES: usize = isize::MAX as usize / 16;

/// Which index moves fastest in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Order {
    /// The last, as in C and by default in NumPy.
    RowMajor,
    /// The first, as in Fortran and MATLAB.
    ColumnMajor,
}

/// The type, shape and rate of a signal. It is all that planning needs, so a file's header can
/// be judged before its samples are read.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Spec {
    pub(crate) dtype: Dtype,
    pub(crate) shape: Vec<usize>,
    pub(crate) order: Order,
    pub(crate) axis: Option<usize>,
    pub(crate) rate: Option<Rate>,
    pub(crate) audio: bool,
}

impl Spec {
    /// A row-major array of any rank. The operation's `axis` says which axis is time.
    pub fn array(dtype: Dtype, shape: &[usize]) -> Result<Self> {
        if shape.is_empty() || shape.len() > MAX_RANK {
            refuse!(
                Signal,
                "the array has {} dimensions: a signal has from 1 to {MAX_RANK}",
                shape.len()
            );
        }
        // An empty axis counts as one, so that no product of some of the axes can overflow either.
        let bytes = shape.iter().try_fold(dtype.size(), |bytes, &length| {
            bytes.checked_mul(length.max(1))
        });
        if bytes.is_none_or(|bytes| bytes > MAX_BYTES) {
            refuse!(
                Limit,
                "an array of {dtype} with shape {shape:?} is past the limit of what memory can \
                 address: use a smaller one"
            );
        }
        Ok(Self {
            dtype,
            shape: shape.to_vec(),
            order: Order::RowMajor,
            axis: None,
            rate: None,
            audio: false,
        })
    }

    /// Shape `[samples, channels]`: all channels of one instant, then of the next.
    pub fn interleaved(dtype: Dtype, samples: usize, channels: usize) -> Result<Self> {
        Ok(Self {
            axis: Some(0),
            ..Self::array(dtype, &[samples, channels])?
        })
    }

    /// Shape `[channels, samples]`: all of one channel, then all of the next.
    pub fn planar(dtype: Dtype, channels: usize, samples: usize) -> Result<Self> {
        Ok(Self {
            axis: Some(1),
            ..Self::array(dtype, &[channels, samples])?
        })
    }

    /// Sets the order in memory.
    pub fn with_order(self, order: Order) -> Self {
        Self { order, ..self }
    }

    /// Sets the sample rate.
    pub fn with_rate(self, rate: Rate) -> Self {
        Self {
            rate: Some(rate),
            ..self
        }
    }

    /// Marks the signal as audio: the full range of an integer type stands for ±1, in the input
    /// and in the output, and the output keeps the input's dtype unless another is asked for.
    pub fn with_audio(self, audio: bool) -> Self {
        Self { audio, ..self }
    }

    /// The type of the samples.
    pub fn dtype(&self) -> Dtype {
        self.dtype
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The order in memory.
    pub fn order(&self) -> Order {
        self.order
    }

    /// The time axis, where the signal itself says which it is. An output always does.
    pub fn axis(&self) -> Option<usize> {
        self.axis
    }

    /// The sample rate, where known.
    pub fn rate(&self) -> Option<Rate> {
        self.rate
    }

    /// Whether integers stand for ±1.
    pub fn is_audio(&self) -> bool {
        self.audio
    }

    /// The bytes that the samples take in memory.
    pub fn bytes(&self) -> usize {
        self.shape.iter().product::<usize>() * self.dtype.size()
    }
}
