//! Where the samples of one channel lie among the bytes of a signal.

use polyrate_core::{Order, Spec};

/// How the channels of a signal of one or two axes lie.
#[derive(Clone, Copy, Debug)]
pub(super) struct Places {
    /// The bytes of one sample.
    pub size: usize,
    channels: usize,
    is_planar: bool,
}

/// One channel: sample `t` begins `first + t·stride` bytes into the signal.
#[derive(Clone, Copy, Debug)]
pub(super) struct ChannelPlace {
    pub first: usize,
    pub stride: usize,
    pub samples: usize,
}

impl Places {
    /// For signals like `spec`, of any length, whose time axis is `axis`.
    pub fn of(spec: &Spec, axis: usize) -> Self {
        let channels = match spec.shape() {
            [_] => 1,
            shape => shape[1 - axis],
        };
        let slowest_axis = match spec.order() {
            Order::RowMajor => 0,
            Order::ColumnMajor => 1,
        };
        Self {
            size: spec.dtype().size(),
            channels,
            is_planar: axis != slowest_axis,
        }
    }

    /// The bytes of all channels of one instant.
    pub fn instant_bytes(self) -> usize {
        self.channels * self.size
    }

    /// The place of `channel` in `signal`.
    pub fn channel(self, channel: usize, signal: &[u8]) -> ChannelPlace {
        let samples = signal.len() / self.instant_bytes();
        if self.is_planar {
            ChannelPlace {
                first: channel * samples * self.size,
                stride: self.size,
                samples,
            }
        } else {
            ChannelPlace {
                first: channel * self.size,
                stride: self.instant_bytes(),
                samples,
            }
        }
    }
}

impl ChannelPlace {
    /// Where each sample begins.
    pub fn offsets(self) -> impl Iterator<Item = usize> {
        (0..self.samples).map(move |time| self.first + time * self.stride)
    }
}
