//! Triangular noise that depends only on a sample's channel and position.
//!
//! ```text
//! key   = (position + channel·GOLDEN)·GOLDEN         modulo 2³²
//! noise = (high half − low half of hash(key)) / 2¹⁶  in steps of the output
//! ```
//!
//! No state is carried from one sample to the next, so threads, tiles, pieces, streams and the GPU
//! all add the same noise. store.wgsl has the same hash.

use super::region::{Channel, Region};
use crate::real::{Real, Scalar};

/// 2³² over the golden ratio. Its multiples lie as far apart as can be. So the channels get distant
/// stretches of one sequence, and neighbouring samples get keys that have nothing in common.
const GOLDEN: u32 = 0x9e37_79b9;
/// The multipliers of MurmurHash3's finaliser. With one round less, or with plain counters as keys,
/// the noise is correlated at lags that are powers of two.
const MULTIPLIERS: [u32; 2] = [0x85eb_ca6b, 0xc2b2_ae35];
/// The difference of two halves of a hash that stands for one step.
const LEVELS_PER_STEP: f64 = 65_536.0;
/// The samples whose keys are made from one table, with a single addition each.
const BLOCK: usize = 256;

/// The dither of one output signal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DitherNoise {
    /// The sample that one step of the rounded output stands for.
    pub(crate) step: f64,
    /// The number of the signal's first channel. The others follow in the order of memory.
    pub(crate) first_channel: usize,
    pub(crate) inner_channels: usize,
}

/// The noise of `key`, in levels: the difference of two uniform numbers is triangular.
#[inline(always)]
fn levels(key: u32) -> i32 {
    let mut hash = (key ^ (key >> 16)).wrapping_mul(MULTIPLIERS[0]);
    hash = (hash ^ (hash >> 13)).wrapping_mul(MULTIPLIERS[1]);
    (hash >> 16) as i32 - (hash & 0xffff) as i32
}

impl DitherNoise {
    /// The sample that one level of the noise stands for.
    pub fn level(self) -> f64 {
        self.step / LEVELS_PER_STEP
    }

    /// What is hashed for one sample.
    pub fn key(self, channel: Channel, time: i64) -> u32 {
        let first_channel = Channel {
            outer: 0,
            inner: self.first_channel,
        };
        let first_key = self.key_distance(first_channel, 0);
        first_key.wrapping_add(self.key_distance(channel, time))
    }

    /// What is added to a key by going so many `channels` and `instants` further.
    pub fn key_distance(self, channels: Channel, instants: i64) -> u32 {
        let count = (channels.outer * self.inner_channels + channels.inner) as u32;
        let places = count.wrapping_mul(GOLDEN).wrapping_add(instants as u32);
        places.wrapping_mul(GOLDEN)
    }

    /// The noise of one sample.
    pub fn at(self, channel: Channel, time: i64) -> f64 {
        f64::from(levels(self.key(channel, time))) * self.level()
    }

    /// Adds the noise to `samples`, which are `region` as `[outer][time][inner]`.
    #[inline(always)]
    pub(super) fn add_to<T: Real>(self, samples: &mut [T], region: &Region) {
        if samples.is_empty() {
            return;
        }
        // A block is some whole instants, or else a part of one.
        let row = region.inner.len();
        let block_channels = row.min(BLOCK);
        let block_instants = (BLOCK / row).clamp(1, region.samples());
        let mut offsets = [0; BLOCK];
        for (inner, offset) in offsets[..block_channels].iter_mut().enumerate() {
            *offset = self.key_distance(Channel { outer: 0, inner }, 0);
        }
        // Doubling the instants so far is a loop that is vectorised however few the channels.
        let mut done = 1;
        while done < block_instants {
            let (earlier, later) = offsets.split_at_mut(done * block_channels);
            let advance = self.key_distance(Channel::default(), done as i64);
            for (offset, earlier) in later.iter_mut().zip(earlier) {
                *offset = earlier.wrapping_add(advance);
            }
            done *= 2;
        }

        let level: T = self.level().to();
        let lines = samples.chunks_mut(row * region.samples());
        for (outer, line) in region.outer.clone().zip(lines) {
            let mut time = region.time.start;
            for instants in line.chunks_mut(row * block_instants) {
                let mut inner = region.inner.start;
                for block in instants.chunks_mut(BLOCK) {
                    let first_key = self.key(Channel { outer, inner }, time);
                    for (sample, offset) in block.iter_mut().zip(&offsets) {
                        *sample += levels(first_key.wrapping_add(*offset)).to::<T>() * level;
                    }
                    inner += BLOCK;
                }
                time += block_instants as i64;
            }
        }
    }
}
