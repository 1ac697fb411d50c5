//! A cascade of second-order sections in transposed direct form II, with channels in the lanes.
//!
//! ```text
//! y = b₀x + s₁      s₁ ← b₁x − a₁y + s₂      s₂ ← b₂x − a₂y      for each section in turn
//! ```
//!
//! It filters rows in place. A row is one instant of all channels, in one or more vectors: its
//! columns.

use polyrate_core::design::Section;

use crate::prefetch::Prefetcher;
use crate::simd::Lanes;

/// Sections that run together, so that each hides the latency of the others.
const TOGETHER: usize = 4;
/// Fills up the last [`TOGETHER`] sections.
const PASS_THROUGH: Section = Section {
    b: [1.0, 0.0, 0.0],
    a: [0.0, 0.0],
};
/// In silence the state decays into subnormal numbers, which some processors crawl through. It is
/// set to zero once it is below this.
const NEGLIGIBLE_STATE: f64 = 1e-300;

/// The filter, with its state for every channel of a tile.
pub(super) struct Recursion<L: Lanes> {
    lanes: L,
    sections: Vec<Section>,
    columns: usize,
    /// `s₁` and `s₂`, as `[column][section]`.
    states: Vec<[L::V; 2]>,
}

impl<L: Lanes<T = f64>> Recursion<L> {
    /// The filter at rest.
    pub(super) fn new(lanes: L, sections: &[Section], channels: usize) -> Self {
        let mut sections = sections.to_vec();
        sections.resize(sections.len().next_multiple_of(TOGETHER), PASS_THROUGH);
        let columns = channels.div_ceil(L::N);
        let states = vec![[lanes.zero(); 2]; columns * sections.len()];
        Self {
            lanes,
            sections,
            columns,
            states,
        }
    }

    /// The vectors in a row.
    pub(super) fn columns(&self) -> usize {
        self.columns
    }

    /// Sets the state that the first of `rows` would leave if it had always been the input.
    pub(super) fn settle(&mut self, rows: &[L::V]) {
        let lanes = self.lanes;
        for (states, &input) in self.states.chunks_mut(self.sections.len()).zip(rows) {
            let mut x = input;
            for (state, section) in states.iter_mut().zip(&self.sections) {
                let Section { b, a } = section;
                let y = lanes.mul(x, lanes.splat(section.dc_gain()));
                let s1 = lanes.mul_sub(lanes.splat(b[0]), x, y);
                let s2 = lanes.mul_sub(lanes.splat(a[1]), y, lanes.mul(lanes.splat(b[2]), x));
                *state = [s1, s2];
                x = y;
            }
        }
    }

    /// Filters `rows` in place, and keeps the state for the next ones.
    pub(super) fn filter(&mut self, rows: &mut [L::V], prefetcher: Prefetcher) {
        let mut prefetcher = prefetcher.spread_over(rows.len());
        self.lanes.enter(
            #[inline(always)]
            || {
                self.filter_columns(rows, &mut prefetcher);
                self.flush_negligible_states();
            },
        );
    }

    #[inline(always)]
    fn filter_columns(&mut self, rows: &mut [L::V], prefetcher: &mut Prefetcher) {
        let lanes = self.lanes;
        let columns = self.columns;
        let (section_groups, _) = self.sections.as_chunks::<TOGETHER>();
        for (column, column_states) in self.states.chunks_mut(self.sections.len()).enumerate() {
            let (state_groups, _) = column_states.as_chunks_mut::<TOGETHER>();
            for (kept_states, &sections) in state_groups.iter_mut().zip(section_groups) {
                // A local copy stays in registers.
                let mut states = *kept_states;
                for value in rows[column..].iter_mut().step_by(columns) {
                    prefetcher.step();
                    let mut x = *value;
                    for (state, section) in states.iter_mut().zip(&sections) {
                        x = step(lanes, section, state, x);
                    }
                    *value = x;
                }
                *kept_states = states;
            }
        }
    }

    #[inline(always)]
    fn flush_negligible_states(&mut self) {
        for state in bytemuck::cast_slice_mut::<_, f64>(&mut self.states) {
            *state = if state.abs() < NEGLIGIBLE_STATE {
                0.0
            } else {
                *state
            };
        }
    }

    /// Whether a NaN or an infinity has entered `channel`. It never leaves the state again.
    pub(super) fn has_met_a_gap(&self, channel: usize) -> bool {
        let [s1, _] = &self.states[channel / L::N * self.sections.len()];
        !L::lanes(s1)[channel % L::N].is_finite()
    }
}

/// Takes `x` through one section, and gives `y`.
#[inline(always)]
fn step<L: Lanes<T = f64>>(lanes: L, section: &Section, state: &mut [L::V; 2], x: L::V) -> L::V {
    let Section { b, a } = section;
    let [s1, s2] = state;
    let y = lanes.mul_add(lanes.splat(b[0]), x, *s1);
    *s1 = lanes.mul_sub(
        lanes.splat(a[0]),
        y,
        lanes.mul_add(lanes.splat(b[1]), x, *s2),
    );
    *s2 = lanes.mul_sub(lanes.splat(a[1]), y, lanes.mul(lanes.splat(b[2]), x));
    y
}
