//! Cuts a long channel into overlapping strips that can be filtered apart.
//!
//! A stable filter forgets its state. A strip that starts from the wrong state is therefore right,
//! to within rounding, after a *margin*. Strips fill the lanes that channels leave empty, and keep
//! the memory of the forward pass from growing with the signal.
//!
//! ```text
//! strip 0   ├───── kept ─────┤margin┤
//! strip 1             ├margin├───── kept ─────┤margin┤
//! strip 2                              ├margin├───── kept ─────┤
//! ```

use std::ops::Range;

use polyrate_core::design::Section;

/// A state has died away once it has shrunk by e to the power of this, to 6·10⁻¹⁹. That leaves a
/// factor of 100 for the resonance of later sections.
const TIME_CONSTANTS: f64 = 42.0;
/// A strip is at most about so many margins long, or so many samples if that is more.
const MARGINS_PER_STRIP: usize = 32;
const SHORTEST_LIMIT: usize = 1 << 15;

/// Strips of one length. The first and the last end exactly where the channel does.
pub(super) struct Strips {
    whole: Range<i64>,
    margin: usize,
    pub length: usize,
    /// A multiple of `together`, which are filtered side by side.
    pub count: usize,
    pub together: usize,
}

impl Strips {
    /// The strips of `whole` for a filter of `sections`, of which up to `room` fit side by side.
    pub(super) fn new(whole: Range<i64>, sections: &[Section], room: usize) -> Self {
        let samples = (whole.end - whole.start) as usize;
        let margin = margin(sections).min(samples as f64) as usize;
        // So many that their overlap at most doubles the work.
        let together = (samples / (2 * margin)).clamp(1, room);
        let longest = (MARGINS_PER_STRIP * margin).max(SHORTEST_LIMIT);
        let count = samples.div_ceil(longest).next_multiple_of(together);
        Self {
            whole,
            margin,
            length: (samples + (count - 1) * 2 * margin).div_ceil(count),
            count,
            together,
        }
    }

    /// The time at which strip `index` begins.
    pub(super) fn start(&self, index: usize) -> i64 {
        let room = (self.whole.end - self.whole.start) as u128 - self.length as u128;
        let steps = (self.count - 1).max(1) as u128;
        self.whole.start + (room * index as u128 / steps) as i64
    }

    /// The times for which strip `index` gives the result. They follow those of the one before.
    pub(super) fn kept(&self, index: usize) -> Range<i64> {
        let boundary = |index: usize| match index {
            0 => self.whole.start,
            _ if index == self.count => self.whole.end,
            _ => self.start(index) + self.margin as i64,
        };
        boundary(index)..boundary(index + 1)
    }
}

/// The samples in which the slowest pole of `sections` dies away.
fn margin(sections: &[Section]) -> f64 {
    let mut radius: f64 = 0.0;
    for &Section { a: [a1, a2], .. } in sections {
        // The larger root of z² + a₁z + a₂, whether the two are real or not.
        let real = (a1.abs() + (a1 * a1 - 4.0 * a2).max(0.0).sqrt()) / 2.0;
        radius = radius.max(real).max(a2.abs().sqrt());
    }
    if radius >= 1.0 {
        return f64::INFINITY;
    }
    // The zeros remember two samples for each section.
    TIME_CONSTANTS / -radius.ln() + 2.0 * sections.len() as f64
}
