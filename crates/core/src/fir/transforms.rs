//! Which stages a backend may run as Fourier transforms, and how large. A plan's estimate of memory
//! rests on these limits.

use super::stage::Fir;

/// A filter given by taps must span this many samples of its lower rate. Shorter ones gain little,
/// and in the direct form silence stays exactly zero.
const LONG_FILTER_SAMPLES: f64 = 192.0;
/// A transform may have this many points, or this many times those of a window, up to a limit.
const FREE_POINTS: usize = 1 << 16;
const WINDOWS_PER_TRANSFORM: usize = 4;
/// The most points of any transform. A longer filter takes several.
pub const MAX_TRANSFORM_POINTS: usize = 1 << 20;

/// The most points of a transform, on the side of the higher rate, where a window has `window`.
pub fn max_transform_points(window: usize) -> usize {
    (WINDOWS_PER_TRANSFORM * window).clamp(FREE_POINTS, MAX_TRANSFORM_POINTS)
}

impl Fir {
    /// Whether it is worth a transform whatever its filter.
    pub fn is_long(&self) -> bool {
        self.width() as f64 >= LONG_FILTER_SAMPLES * self.inputs_per_output().max(1.0)
    }

    /// If a large prime factor of `down` is all that keeps a very long filter from a transform: the
    /// stage without that factor, and one that only picks from its outputs.
    pub fn with_picking_apart(&self) -> Option<[Self; 2]> {
        if !self.is_long() || self.is_interpolated() || rough_part(self.up()) > 1 {
            return None;
        }
        let factor = rough_part(self.down());
        (factor > 1).then(|| {
            let picking = Self::of_taps(1, factor, 0, [1.0].into());
            [self.with_down(self.down() / factor), picking]
        })
    }
}

/// What is left of `n` without its prime factors up to 7.
pub(crate) fn rough_part(mut n: u128) -> u128 {
    for prime in [2, 3, 5, 7] {
        while n.is_multiple_of(prime) {
            n /= prime;
        }
    }
    n
}
