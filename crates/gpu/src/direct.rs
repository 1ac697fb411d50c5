//! Runs a stage with direct.wgsl, which takes any ratio and any shape.

use polyrate_core::{Coefficients, Fixed, Real, Result, Scalar};
use polyrate_shaders::{Direct, Position, RUN, Run, SUM, Shader, TEAM};

use crate::Gpu;
use crate::pass::{Form, Pass};
use crate::program::{Binding, Program, Step};

/// A curve's positions are counted in limbs of this many bits.
const LIMB: u32 = 24;

/// The numbers that it would load, to compare with a panel.
pub(crate) fn cost(pass: &Pass, step: Step) -> usize {
    // Reading the run, and in a team adding up the shares.
    let overhead = if pass.width() > SUM { 24 * TEAM } else { 16 };
    let each = step.outputs.iter().map(|place| {
        let (channels, samples) = (place.region().channel_count(), place.region().samples());
        samples * (channels * pass.width() + channels.div_ceil(4) * (pass.width() + overhead))
    });
    each.sum()
}

pub(crate) fn add<T: Real>(
    gpu: &Gpu,
    program: &mut Program,
    pass: &Pass,
    step: Step,
) -> Result<()> {
    let (fir, width) = (pass.fir(), pass.width() as u32);
    let (shader, direct) = match pass.coefficients() {
        Coefficients::Table(_) => {
            let step = whole_phases((fir.down() / fir.up()) as i64, fir.down() % fir.up());
            let shader = if pass.width() > SUM {
                Shader::LongTable
            } else {
                Shader::Table
            };
            (
                shader,
                Direct {
                    step,
                    phases: fir.up() as u32,
                    width,
                    segment_bits: 0,
                },
            )
        }
        Coefficients::Curve { segments, .. } => {
            let step = limbs(fir.locate_fixed(0).1);
            (
                Shader::Curve,
                Direct {
                    step,
                    phases: 1 << LIMB,
                    width,
                    segment_bits: LIMB - segments.ilog2(),
                },
            )
        }
    };
    let runs = runs(pass, step);
    let longest = runs.iter().map(|run| run.count as usize).max().unwrap_or(0);
    let across = if shader == Shader::LongTable {
        longest
    } else {
        longest.div_ceil(TEAM)
    };
    let taps = Binding::Taps(pass.upload::<T>(gpu, Form::Direct, || arrange(pass))?);
    let bindings = [
        program.note(&[direct]),
        program.note(&runs),
        Binding::Slot(step.from),
        Binding::Slot(step.to),
        taps,
    ];
    program.dispatch(shader, [across, runs.len()], bindings);
    Ok(())
}

fn whole_phases(whole: i64, phase: u128) -> Position {
    Position {
        whole: whole as u32,
        phase: phase as u32,
        fine: 0,
        finest: 0,
    }
}

fn limbs(Fixed { whole, fraction }: Fixed) -> Position {
    let limb = |index: u32| ((fraction << (index * LIMB)) >> (64 - LIMB)) as u32;
    Position {
        whole: whole as u32,
        phase: limb(0),
        fine: limb(1),
        finest: limb(2),
    }
}

fn runs(pass: &Pass, step: Step) -> Vec<Run> {
    let (fir, mut runs) = (pass.fir(), Vec::new());
    for (input, output) in step.inputs.iter().zip(step.outputs) {
        let (channels, time): (Vec<_>, _) =
            (output.region().channels().collect(), &output.region().time);
        for n in time.clone().step_by(RUN) {
            let start = match pass.coefficients() {
                Coefficients::Table(_) => whole_phases(0, fir.locate(n).1),
                Coefficients::Curve { .. } => limbs(Fixed {
                    whole: 0,
                    ..fir.locate_fixed(n).0
                }),
            };
            let first = pass.first_input(n);
            runs.extend(channels.chunks(4).map(|channels| {
                let four = [0, 1, 2, 3].map(|index| channels[index.min(channels.len() - 1)]);
                Run {
                    inputs: four.map(|channel| input.index(channel, first)),
                    outputs: four.map(|channel| output.index(channel, n)),
                    start,
                    input_stride: input.stride(),
                    output_stride: output.stride(),
                    channels: channels.len() as u32,
                    count: (time.end - n).min(RUN as i64) as u32,
                }
            }));
        }
    }
    runs
}

/// The coefficients as table.wgsl or curve.wgsl reads them.
fn arrange<T: Real>(pass: &Pass) -> Vec<T> {
    match pass.coefficients() {
        Coefficients::Table(table) => (0..pass.fir().up() as usize)
            .flat_map(|phase| pass.row(table, phase))
            .map(|tap| tap.to())
            .collect(),
        Coefficients::Curve { segments, cubics } => (0..*segments)
            .flat_map(|segment| {
                let powers = [0, 1, 2, 3].map(|power| pass.row(cubics, 4 * segment + power));
                (0..pass.width()).flat_map(move |j| powers.map(|row| row[j].to()))
            })
            .collect(),
    }
}
