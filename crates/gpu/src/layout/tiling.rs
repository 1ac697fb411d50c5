//! How large a tile is, and how many tiles fit one submission.

use polyrate_core::tile::{Region, Shape};
use polyrate_shaders::VECTOR_LANES;

use crate::layout::cycle::PhaseCycle;
use crate::layout::limits::Limits;
use crate::layout::pass::{FirPass, MAX_ALIGNMENT_INPUTS};

/// A tile of this many values (512 KiB of `f32`) is a job for one of the host's threads, and stays
/// in its cache if the host has to convert it.
const CACHED_TILE_VALUES: usize = 1 << 17;
/// A tile is this many windows long where the limits allow, so that its overlap with the next one
/// is about 3% of it.
const WINDOWS_PER_TILE: f64 = 32.0;
/// A channel counts as at least this many samples. That bounds the channels of a batch, and with
/// them its uniforms and its workgroups, of which a dispatch can have 65,535 each way.
const MIN_CHANNEL_SAMPLES: usize = 256;
/// Outputs whose windows have more inputs than this between them each get a tile of their own, so
/// that those inputs are not uploaded.
const MAX_UNUSED_INPUTS: f64 = 1024.0;

/// What one channel needs, at whichever point in a chain of passes it needs most:
/// `window + (n − 1) · samples_per_output` samples for `n` outputs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Footprint {
    /// The samples for a single output.
    pub window: f64,
    /// The samples that each further output adds.
    samples_per_output: f64,
    /// The multiply-adds of all passes that each output takes.
    multiply_adds_per_output: f64,
}

/// What a tile is cut to.
#[derive(Clone, Copy, Debug)]
pub struct TileBounds {
    /// The values that it should have, unless neighbours would then overlap by much.
    pub preferred_values: usize,
    pub max_values: usize,
    pub max_multiply_adds: usize,
    /// Where it can, it has this many outputs times a power of two, as the columns of a panel do.
    pub cycle_outputs: usize,
}

impl TileBounds {
    /// For tiles that go through `passes` in one submission.
    pub fn for_device(passes: &[FirPass], limits: Limits) -> Self {
        let cycle_outputs = match passes.last().and_then(PhaseCycle::of) {
            Some(cycle) => cycle.outputs,
            None => 1,
        };
        Self {
            preferred_values: CACHED_TILE_VALUES,
            max_values: limits.values,
            max_multiply_adds: limits.multiply_adds,
            cycle_outputs,
        }
    }

    /// For tiles that only have to fit a buffer of `values` on the host.
    pub fn for_host(values: usize) -> Self {
        Self {
            preferred_values: values,
            max_values: values,
            max_multiply_adds: usize::MAX,
            cycle_outputs: 1,
        }
    }
}

impl Footprint {
    pub fn of(passes: &[FirPass]) -> Self {
        let mut largest = Self {
            window: 1.0,
            samples_per_output: 1.0,
            multiply_adds_per_output: 0.0,
        };

        // Follow one output of the last pass back to the input of the first.
        let mut window: f64 = 1.0;
        let mut samples_per_output = 1.0;
        for pass in passes.iter().rev() {
            largest.multiply_adds_per_output += samples_per_output * pass.width() as f64;

            let inputs_per_output = pass.fir().inputs_per_output();
            let first_to_last = ((window - 1.0) * inputs_per_output).ceil();
            window = first_to_last + (pass.width() + MAX_ALIGNMENT_INPUTS) as f64;
            samples_per_output *= inputs_per_output;

            largest.window = largest.window.max(window);
            largest.samples_per_output = largest.samples_per_output.max(samples_per_output);
        }
        largest
    }

    /// About the values that the output `region` takes, at whichever point it takes most.
    pub fn values(self, region: &Region) -> f64 {
        let samples = self.window + region.samples() as f64 * self.samples_per_output;
        samples * region.channel_count() as f64
    }

    /// The shape of the tiles that the output `region` is cut into.
    pub fn tile_shape(self, region: &Region, bounds: TileBounds) -> Shape {
        let samples = self.tile_outputs(region, bounds);

        // What one channel of such a tile takes, and so how many channels the limits allow.
        let needed = self.window + (samples - 1) as f64 * self.samples_per_output;
        let channel_values = needed.max(MIN_CHANNEL_SAMPLES as f64);
        let channel_multiply_adds = samples as f64 * self.multiply_adds_per_output;
        let by_memory = bounds.max_values as f64 / channel_values;
        let by_work = bounds.max_multiply_adds as f64 / channel_multiply_adds;
        let max_channels = by_memory.min(by_work) as usize;

        // Interleaved channels stay together if at all possible. Others only fill up the tile.
        let inner = interleaved_channels(region.inner.len(), max_channels);
        let preferred_channels = bounds.preferred_values / channel_values as usize;
        Shape {
            outer: max_channels.min(preferred_channels) / inner,
            samples,
            inner,
        }
    }

    /// The outputs of each channel of a tile.
    fn tile_outputs(self, region: &Region, bounds: TileBounds) -> usize {
        if self.samples_per_output > self.window + MAX_UNUSED_INPUTS {
            return 1;
        }

        // The samples of one channel that are wanted: its share, but many windows and a cycle.
        let share = bounds.preferred_values as f64 / region.inner.len() as f64;
        let one_cycle = bounds.cycle_outputs as f64 * self.samples_per_output;
        let wanted = share.max(WINDOWS_PER_TILE * self.window).max(one_cycle);

        // The outputs that they give, within the limits.
        let allowed = bounds.max_values as f64 - self.window;
        let by_memory = wanted.min(allowed) / self.samples_per_output;
        let by_work = bounds.max_multiply_adds as f64 / self.multiply_adds_per_output;
        let outputs = by_memory.min(by_work) as usize;

        if outputs >= region.samples() {
            region.samples()
        } else if outputs >= bounds.cycle_outputs {
            let cycles = outputs / bounds.cycle_outputs;
            bounds.cycle_outputs << cycles.ilog2()
        } else {
            outputs.max(1)
        }
    }
}

/// How many of `channels` interleaved channels go into a tile that has room for `max_channels`.
/// If they must be split, it is into fours or pairs, which filter.wgsl can read in place.
fn interleaved_channels(channels: usize, max_channels: usize) -> usize {
    if channels <= max_channels {
        channels
    } else if max_channels >= VECTOR_LANES {
        max_channels / VECTOR_LANES * VECTOR_LANES
    } else {
        max_channels.clamp(1, 2)
    }
}

/// How much of a submission's [`Limits`] some tiles use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BatchLoad {
    values: usize,
    multiply_adds: usize,
}

impl BatchLoad {
    /// For one tile, whose `regions` are the input of each of `passes` and then the last output.
    pub fn of_tile(passes: &[FirPass], regions: &[Region]) -> Self {
        let mut samples = MIN_CHANNEL_SAMPLES;
        for region in regions {
            samples = samples.max(region.samples());
        }
        let mut multiply_adds = 0;
        for (pass, output) in passes.iter().zip(&regions[1..]) {
            multiply_adds += pass.width() * output.values();
        }
        Self {
            values: regions[0].channel_count() * samples,
            multiply_adds,
        }
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            values: self.values + other.values,
            multiply_adds: self.multiply_adds + other.multiply_adds,
        }
    }

    pub fn fits(self, limits: Limits) -> bool {
        self.values <= limits.values && self.multiply_adds <= limits.multiply_adds
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layout::examples;

    fn shape(pass: FirPass, region: &Region, limits: Limits) -> Shape {
        let passes = [pass];
        Footprint::of(&passes).tile_shape(region, TileBounds::for_device(&passes, limits))
    }

    #[test]
    fn a_cascade_needs_the_windows_of_all_its_passes() {
        let passes = [examples::upfirdn(1, 4, 20), examples::upfirdn(1, 2, 10)];
        let expected = Footprint {
            // The second pass reads 10 + 6 samples, and their windows start 15 · 4 inputs apart.
            window: 60.0 + 20.0 + 6.0,
            samples_per_output: 8.0,
            multiply_adds_per_output: 10.0 + 2.0 * 20.0,
        };
        assert_eq!(Footprint::of(&passes), expected);
    }

    #[test]
    fn a_tile_is_a_power_of_two_cycles_that_stays_in_the_cache() {
        // 2¹⁶ inputs of each channel give 43,690 outputs, or 5,461 cycles of 8.
        let region = examples::interleaved(2, 0..1_000_000);
        let shape = shape(examples::two_thirds(), &region, Limits::default());
        assert_eq!(shape.samples, 8 * 4096);
        assert_eq!(shape.inner, 2);
    }

    #[test]
    fn windows_that_lie_far_apart_get_a_tile_each() {
        let region = examples::interleaved(1, 0..1000);
        let shape = shape(examples::upfirdn(1, 5000, 10), &region, Limits::default());
        assert_eq!(shape.samples, 1);
    }

    #[test]
    fn interleaved_channels_are_split_into_fours_or_pairs() {
        let split = [0, 1, 2, 3, 4, 7, 9, 10].map(|room| interleaved_channels(10, room));
        assert_eq!(split, [1, 1, 2, 2, 4, 4, 8, 10]);
    }
}
