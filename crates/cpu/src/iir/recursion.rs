//! A cascade of second-order sections in transposed direct form II, with channels in the lanes.
//!
//! ```text
//! y = x + s₁      s₁ ← b₁x − a₁y + s₂      s₂ ← b₂x − a₂y      for each section in turn
//! ```
//!
//! Each section is scaled to `b₀ = 1`, and a few together share one gain at their input. Nearly
//! all then have the numerator `(1 + z⁻¹)²`, which takes a single multiplication.
//!
//! It filters rows. A row is one instant of all channels, in one or more vectors: its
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
/// The instants between two steps of prefetching.
const INSTANTS_PER_PREFETCH: usize = 8;

/// The order in which rows go through the filter.
#[derive(Clone, Copy)]
pub(super) enum Direction {
    Forward,
    Backward,
}

/// `(1 + z⁻¹)²`.
const DOUBLE_ZERO: [f64; 3] = [1.0, 2.0, 1.0];

/// Sections that run together, each with `b₀ = 1`.
#[derive(Clone, Copy)]
struct SectionGroup {
    gain: f64,
    sections: [Section; TOGETHER],
}

impl SectionGroup {
    fn new(sections: &[Section]) -> Self {
        let mut group = Self {
            gain: 1.0,
            sections: [PASS_THROUGH; TOGETHER],
        };
        for (scaled, &Section { b, a }) in group.sections.iter_mut().zip(sections) {
            group.gain *= b[0];
            *scaled = Section {
                b: b.map(|term| term / b[0]),
                a,
            };
        }
        group
    }

    fn has_double_zeros(&self) -> bool {
        self.sections.iter().all(|section| section.b == DOUBLE_ZERO)
    }
}

/// The filter, with its state for every channel of a tile.
pub(super) struct Recursion<L: Lanes> {
    lanes: L,
    groups: Vec<SectionGroup>,
    columns: usize,
    /// `s₁` and `s₂`, as `[column][group][section]`.
    states: Vec<[[L::V; 2]; TOGETHER]>,
}

impl<L: Lanes<T = f64>> Recursion<L> {
    /// The filter at rest.
    pub(super) fn new(lanes: L, sections: &[Section], channels: usize) -> Self {
        let groups: Vec<_> = sections.chunks(TOGETHER).map(SectionGroup::new).collect();
        let columns = channels.div_ceil(L::N);
        let states = vec![[[lanes.zero(); 2]; TOGETHER]; columns * groups.len()];
        Self {
            lanes,
            groups,
            columns,
            states,
        }
    }

    /// The vectors in a row.
    pub(super) fn columns(&self) -> usize {
        self.columns
    }

    /// Brings it to rest.
    pub(super) fn reset(&mut self) {
        self.states.fill([[self.lanes.zero(); 2]; TOGETHER]);
    }

    /// Sets the state that the first of `rows` would leave if it had always been the input.
    pub(super) fn settle(&mut self, rows: &[L::V]) {
        let lanes = self.lanes;
        for (column, &input) in self.states.chunks_mut(self.groups.len()).zip(rows) {
            let mut x = input;
            for (states, group) in column.iter_mut().zip(&self.groups) {
                x = lanes.mul(x, lanes.splat(group.gain));
                for (state, section) in states.iter_mut().zip(&group.sections) {
                    let Section { b, a } = section;
                    let y = lanes.mul(x, lanes.splat(section.dc_gain()));
                    let s2 = lanes.mul_sub(lanes.splat(a[1]), y, lanes.mul(lanes.splat(b[2]), x));
                    *state = [lanes.sub(y, x), s2];
                    x = y;
                }
            }
        }
    }

    /// Fills `rows` with `input` filtered, or with no `input` filters them in place. It keeps the
    /// state for the next ones.
    pub(super) fn filter(
        &mut self,
        input: Option<&[L::V]>,
        rows: &mut [L::V],
        direction: Direction,
        prefetcher: Prefetcher,
    ) {
        let mut prefetcher = prefetcher.spread_over(rows.len() / INSTANTS_PER_PREFETCH);
        self.lanes.enter(
            #[inline(always)]
            || {
                for column in 0..self.columns {
                    for group in 0..self.groups.len() {
                        let input = if group == 0 { input } else { None };
                        let prefetcher = &mut prefetcher;
                        if self.groups[group].has_double_zeros() {
                            self.filter_column::<true>(
                                column, group, input, rows, direction, prefetcher,
                            );
                        } else {
                            self.filter_column::<false>(
                                column, group, input, rows, direction, prefetcher,
                            );
                        }
                    }
                }
                self.flush_negligible_states();
            },
        );
    }

    /// Takes one column through one `group` of sections.
    #[inline(always)]
    fn filter_column<const HAS_DOUBLE_ZEROS: bool>(
        &mut self,
        column: usize,
        group: usize,
        input: Option<&[L::V]>,
        rows: &mut [L::V],
        direction: Direction,
        prefetcher: &mut Prefetcher,
    ) {
        let lanes = self.lanes;
        let SectionGroup { gain, sections } = self.groups[group];
        let kept_states = &mut self.states[column * self.groups.len() + group];
        let (mut index, stride) = match direction {
            Direction::Forward => (column, self.columns as isize),
            Direction::Backward => (rows.len() - self.columns + column, -(self.columns as isize)),
        };

        // A local copy stays in registers.
        let mut states = *kept_states;
        for instant in 0..rows.len() / self.columns {
            if instant % INSTANTS_PER_PREFETCH == 0 {
                prefetcher.step();
            }
            let mut x = lanes.mul(lanes.splat(gain), input.unwrap_or(rows)[index]);
            for (state, section) in states.iter_mut().zip(&sections) {
                x = step::<L, HAS_DOUBLE_ZEROS>(lanes, section, state, x);
            }
            rows[index] = x;
            index = index.wrapping_add_signed(stride);
        }
        *kept_states = states;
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

    /// Whether a NaN or an infinity has entered `lane` of a row. It never leaves the state again.
    pub(super) fn has_met_a_gap(&self, lane: usize) -> bool {
        let [s1, _] = &self.states[lane / L::N * self.groups.len()][0];
        !L::lanes(s1)[lane % L::N].is_finite()
    }
}

/// Takes `x` through one section, and gives `y`.
#[inline(always)]
fn step<L: Lanes<T = f64>, const HAS_DOUBLE_ZERO: bool>(
    lanes: L,
    section: &Section,
    [s1, s2]: &mut [L::V; 2],
    x: L::V,
) -> L::V {
    let Section { b, a } = *section;
    let b = if HAS_DOUBLE_ZERO { DOUBLE_ZERO } else { b };
    let y = lanes.add(x, *s1);
    *s1 = lanes.mul_sub(
        lanes.splat(a[0]),
        y,
        lanes.mul_add(lanes.splat(b[1]), x, *s2),
    );
    // The compiler drops a multiplication by 1.
    *s2 = lanes.mul_sub(lanes.splat(a[1]), y, lanes.mul(lanes.splat(b[2]), x));
    y
}
