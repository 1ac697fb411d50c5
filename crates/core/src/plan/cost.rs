//! Estimates of a plan's work and memory, for admitting it before it runs.

use super::{PlanData, Work};
use crate::{Nan, Pad};

/// What one thread's tiles and panels take at most, for each stage of an ordinary filter.
const TILE_BYTES: usize = 8 << 20;

impl PlanData {
    /// The multiply-adds of the direct form. Backends often need fewer.
    pub fn multiply_adds(&self) -> f64 {
        let layout = self.input_layout();
        let (inputs, outputs) = (layout.samples as f64, self.output_layout().samples as f64);
        let each = match &self.work {
            Work::Fir(chain) => {
                let (mut count, mut total) = (outputs, outputs);
                for stage in chain.stages.iter().rev() {
                    total += count * stage.width() as f64;
                    count = count * stage.pace() + stage.width() as f64;
                }
                total
            }
            Work::Iir(iir) => {
                inputs
                    * (5 * iir.sections.len() * (1 + usize::from(iir.extension.is_some()))) as f64
            }
            Work::Fourier => [inputs, outputs]
                .iter()
                .map(|n| 4.0 * n * n.max(2.0).log2())
                .sum(),
            Work::Upsample(_) | Work::Downsample(_) => outputs,
        };
        each * layout.channels() as f64
    }

    /// The memory that the work may take on `threads` threads, beside its input and output.
    pub fn scratch_bytes(&self, threads: usize) -> u64 {
        let layout = self.input_layout();
        let (inputs, outputs, channels) = (
            layout.samples,
            self.output_layout().samples,
            layout.channels(),
        );
        let (busy, values) = (
            threads.min(channels) as f64,
            (inputs + outputs) as f64 * channels as f64,
        );
        let work = match &self.work {
            Work::Fir(chain) => {
                let stages = chain.stages.iter().map(|stage| {
                    let tiles = (16.0 * values
                        + 4096.0 * stage.width() as f64 * stage.pace().max(1.0))
                    .min((threads * TILE_BYTES) as f64);
                    tiles + (24 * stage.coefficient_count() + 64 * threads * stage.width()) as f64
                });
                stages.sum::<f64>()
                    + if chain.pad == Pad::Median {
                        8.0 * inputs as f64
                    } else {
                        0.0
                    }
            }
            // The forward pass of as many channels as a thread takes at once.
            Work::Iir(iir) if iir.extension.is_some() => {
                8.0 * inputs as f64 * (2 * channels).min(16 * threads) as f64
            }
            // Bluestein's algorithm for a prime length takes several times the signal.
            Work::Fourier => {
                (inputs + outputs) as f64 * (96.0 + 96.0 * busy) + (threads * TILE_BYTES) as f64
            }
            Work::Iir(_) | Work::Upsample(_) | Work::Downsample(_) => 0.0,
        };
        work as u64
            + if self.nan == Nan::Interpolate {
                self.input.bytes() as u64
            } else {
                0
            }
    }
}
