//! Runs a stage with filter.wgsl, where blocks of its outputs can share their taps.

use std::ops::Range;

use polyrate_core::{Prototype, Real, Result};
use polyrate_shaders::{Columns, GROUP, Panel, STRIP, SUM, SWEEP, Shader, Walk};

use crate::Gpu;
use crate::buffers::Slot;
use crate::cycle::Cycle;
use crate::pass::Form;
use crate::program::{Binding, Place, Program, Step};

/// The most values that the columns may hold, with their overlaps and padding.
const MOST_VALUES: usize = 1 << 23;
/// Longer columns would gain nothing, since they already overlap by so little.
const LONGEST: usize = 1 << 14;
/// Neighbouring threads read planar and stereo samples in 16-byte pieces that lie far apart. If
/// more groups than this read each sample, gathering them side by side first is worth its pass.
const MOST_REREADS: usize = 14;

/// How a step's tiles are cut into columns.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Panels<'a> {
    cycle: Cycle<'a>,
    shader: Shader,
    /// Whether the input is gathered, and not read where it lies.
    gathered: bool,
    cycles: usize,
    strips: usize,
}

/// The filter for `step`, and whether its input must be gathered.
fn reading(cycle: &Cycle, step: Step) -> (Shader, bool) {
    // A designed low-pass is summed towards its largest taps, which keeps a longer sum exact enough.
    let longest = if matches!(cycle.pass.fir().prototype(), Prototype::Taps(_)) {
        SUM
    } else {
        8 * SUM
    };
    let all = |fits: fn(u32) -> bool| step.inputs.iter().all(|place| fits(place.stride()));
    let seldom = cycle.groups * cycle.span <= MOST_REREADS * cycle.advance;
    match cycle.span <= longest {
        true if seldom && all(|stride| stride == 1) => (Shader::PlanarFilter, false),
        true if seldom && all(|stride| stride == 2) => (Shader::StereoFilter, false),
        short => (
            if short {
                Shader::Filter
            } else {
                Shader::LongFilter
            },
            !all(|stride| stride % 4 == 0),
        ),
    }
}

impl<'a> Panels<'a> {
    /// The cheapest length of column for `step`, if any fits.
    pub fn cheapest(cycle: Cycle<'a>, step: Step) -> Option<Self> {
        let (shader, gathered) = reading(&cycle, step);
        let lengths = (0..).map(|doublings| 1 << doublings);
        let lengths = lengths.take_while(|&cycles| {
            cycles == 1 || cycles * cycle.period.max(cycle.advance) <= LONGEST
        });
        let candidates = lengths.map(|cycles| {
            let regions = step.outputs.iter().map(Place::region);
            let columns = regions
                .map(|region| region.channel_count() * cycle.blocks(&region.time, cycles).len());
            Self {
                cycle,
                shader,
                gathered,
                cycles,
                strips: columns.sum::<usize>().div_ceil(STRIP),
            }
        });
        candidates
            .filter(|panels| {
                panels.strips * STRIP * panels.rows().max(panels.outputs()) <= MOST_VALUES
            })
            .min_by_key(Self::cost)
    }

    /// The inputs that are gathered for a column.
    fn rows(&self) -> usize {
        if self.gathered {
            self.cycle.rows(self.cycles)
        } else {
            0
        }
    }

    /// The outputs that are computed for a column.
    fn outputs(&self) -> usize {
        self.cycles * self.cycle.groups * GROUP
    }

    /// The numbers that would be loaded and stored.
    pub fn cost(&self) -> usize {
        // Describing a column takes the host about as long as 64 loads take.
        self.strips
            * STRIP
            * (64 + 3 * self.rows() + self.outputs() * (2 + self.cycle.span * 2 / GROUP))
    }

    /// Calls `column` with the index, the tile, the channel and the first output of each column.
    fn for_each(
        &self,
        step: Step,
        mut column: impl FnMut(usize, usize, polyrate_core::tile::Channel, i64),
    ) {
        let mut index = 0;
        for (tile, region) in step.outputs.iter().map(Place::region).enumerate() {
            for outer in region.outer.clone() {
                for n in self.cycle.blocks(&region.time, self.cycles) {
                    for inner in region.inner.clone() {
                        column(
                            index,
                            tile,
                            polyrate_core::tile::Channel { outer, inner },
                            n,
                        );
                        index += 1;
                    }
                }
            }
        }
    }

    pub fn add<T: Real>(&self, gpu: &Gpu, program: &mut Program, step: Step) -> Result<()> {
        let Self {
            cycle,
            cycles,
            strips,
            ..
        } = *self;
        let (pass, fir, rows, quads) = (
            cycle.pass,
            cycle.pass.fir(),
            self.rows(),
            strips * STRIP / 4,
        );
        let held = step
            .inputs
            .iter()
            .map(|place| place.region().values())
            .sum();
        let values = if self.gathered {
            strips * STRIP * rows
        } else {
            held
        };
        let panel = program.note(&[Panel {
            up: fir.up() as u32,
            down: fir.down() as u32,
            phase: fir.locate(0).1 as u32,
            advance: cycle.advance as u32,
            period: cycle.period as u32,
            groups: cycle.groups as u32,
            cycles: cycles as u32,
            span: cycle.span as u32,
            rows: rows as u32,
            strips: strips as u32,
            last: (values / 4 - 1) as u32,
        }]);

        // Spare columns read the first sample and write nothing.
        let (mut walks, mut targets) = (
            vec![Walk::default(); quads],
            vec![Columns::default(); quads],
        );
        self.for_each(step, |column, tile, channel, n| {
            describe(
                &mut targets,
                column,
                &step.outputs[tile],
                channel,
                n..n + (cycles * cycle.period) as i64,
            );
        });
        if self.gathered {
            let mut sources = vec![
                Columns {
                    count: [1; 4],
                    ..Columns::default()
                };
                quads
            ];
            self.for_each(step, |column, tile, channel, n| {
                let first = pass.first_input(n);
                describe(
                    &mut sources,
                    column,
                    &step.inputs[tile],
                    channel,
                    first..first + rows as i64,
                );
            });
            for column in 0..strips * STRIP {
                walk(
                    &mut walks,
                    column,
                    (column / STRIP * rows * STRIP + column % STRIP) as i64,
                    STRIP as u32,
                );
            }
            program.reserve(Slot::Panel, values * size_of::<T>());
            let bindings = [
                panel.clone(),
                program.note(&sources),
                Binding::Slot(step.from),
                Binding::Slot(Slot::Panel),
            ];
            program.dispatch(Shader::Gather, [rows.div_ceil(SWEEP), 2 * strips], bindings);
        } else {
            self.for_each(step, |column, tile, channel, n| {
                let (place, start) = (&step.inputs[tile], step.inputs[tile].region().time.start);
                let first = i64::from(place.index(channel, start))
                    + (pass.first_input(n) - start) * i64::from(place.stride());
                walk(&mut walks, column, first, place.stride());
            });
        }

        let taps = Binding::Taps(pass.upload::<T>(gpu, Form::Panel, || cycle.arrange())?);
        let input = Binding::Slot(if self.gathered {
            Slot::Panel
        } else {
            step.from
        });
        let bindings = [
            panel,
            taps,
            program.note(&walks),
            input,
            program.note(&targets),
            Binding::Slot(step.to),
        ];
        program.dispatch(
            self.shader,
            [
                (strips * cycles * cycle.groups).div_ceil(8),
                size_of::<T>() / 4,
            ],
            bindings,
        );
        Ok(())
    }
}

/// Makes `column` stand for `channel` during `rows`, as far as `place` holds it.
fn describe(
    columns: &mut [Columns],
    column: usize,
    place: &Place,
    channel: polyrate_core::tile::Channel,
    rows: Range<i64>,
) {
    let (quad, lane, held) = (&mut columns[column / 4], column % 4, &place.region().time);
    let (start, end) = (rows.start.max(held.start), rows.end.min(held.end));
    quad.first[lane] = place.index(channel, start);
    quad.stride[lane] = place.stride();
    quad.skip[lane] = (start - rows.start) as u32;
    quad.count[lane] = (end - start) as u32;
}

/// Gives its quad one of its four vectors, for a `column` whose rows are `stride` apart from sample
/// `first` on. That may lie before the buffer: the index then wraps around, here and in the shader.
fn walk(walks: &mut [Walk], column: usize, first: i64, stride: u32) {
    let (quad, lane) = (&mut walks[column / 4], column % 4);
    // Columns that share vectors each name another: the second half of a pair's rows, or one row of four.
    let further = match stride {
        1 => 0,
        2 => lane as u32 % 2,
        _ => lane as u32 * stride / 4,
    };
    quad.first[lane] = (first.div_euclid(4) as u32).wrapping_add(further);
    quad.step = stride;
}
