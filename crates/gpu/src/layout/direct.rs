//! Lays a pass out for direct.wgsl, which takes any ratio and any shape.
//!
//! ```text
//! y[channel][n] = Σⱼ c(phase(n), j) · x[channel][first(n) + j]      j below `width`
//! ```
//!
//! The samples stay where they lie. Each tile is cut into runs of up to 256 outputs of up to four
//! channels. A run gives the shader its indices and strides, and its exact starting phase.

use polyrate_core::tile::Channel;
use polyrate_core::{Coefficients, Fixed};
use polyrate_shaders::{
    DIGIT_BITS, DIRECT_WORKGROUP_SIZE, DirectUniforms, InputPosition, MAX_RUN_OUTPUTS, OutputRun,
    Shader, TERMS_PER_PARTIAL_SUM, VECTOR_LANES,
};

use crate::layout::pass::FirPass;
use crate::layout::program::{Binding, PassBuffers, Program, Workgroups};
use crate::layout::taps::TapTable;

/// The numbers that a thread loads before its sum starts: the 16 words of an [`OutputRun`].
const RUN_COST: usize = size_of::<OutputRun>() / size_of::<u32>();
/// The numbers that each thread of a shared output stores and loads to add up the partial sums.
const REDUCTION_COST: usize = 2 * VECTOR_LANES;

/// Whether a whole workgroup shares each output, since one running sum would be too long.
fn shares_outputs(pass: &FirPass) -> bool {
    pass.width() > TERMS_PER_PARTIAL_SUM
}

/// The numbers that the shader would load and store, to compare with the cost of a panel.
pub fn cost(pass: &FirPass, buffers: PassBuffers) -> usize {
    let overhead = if shares_outputs(pass) {
        (RUN_COST + REDUCTION_COST) * DIRECT_WORKGROUP_SIZE
    } else {
        RUN_COST
    };

    let mut total = 0;
    for output in buffers.outputs {
        // Each channel loads its own inputs, and four of them share the taps and the overhead.
        let channels = output.region().channel_count();
        let inputs = channels * pass.width();
        let shared = channels.div_ceil(VECTOR_LANES) * (pass.width() + overhead);
        total += output.region().samples() * (inputs + shared);
    }
    total
}

/// Adds the dispatch that computes `pass`.
pub fn add_dispatch(program: &mut Program, pass: &FirPass, buffers: PassBuffers) {
    let shader = match pass.coefficients() {
        Coefficients::Table(_) if shares_outputs(pass) => Shader::LongTable,
        Coefficients::Table(_) => Shader::Table,
        Coefficients::Curve { .. } => Shader::Curve,
    };

    // Each run gets a row of workgroups, as long as the longest run needs.
    let runs = runs(pass, buffers);
    let longest_run = runs.iter().map(|run| run.count).max().unwrap_or(0) as usize;
    let outputs_per_workgroup = if shader == Shader::LongTable {
        1
    } else {
        DIRECT_WORKGROUP_SIZE
    };
    let workgroups = Workgroups {
        x: longest_run.div_ceil(outputs_per_workgroup),
        y: runs.len(),
    };

    let bindings = vec![
        program.add_uniforms(&[uniforms(pass)]),
        program.add_uniforms(&runs),
        Binding::Slot(buffers.input_slot),
        Binding::Slot(buffers.output_slot),
        program.add_taps(TapTable::ByPhase(pass.clone())),
    ];
    program.dispatch(shader, workgroups, bindings);
}

fn uniforms(pass: &FirPass) -> DirectUniforms {
    let fir = pass.fir();
    let width = pass.width() as u32;
    match pass.coefficients() {
        // A table's terms are small, so the shader can count in the stage's own phases.
        Coefficients::Table(_) => DirectUniforms {
            step: InputPosition {
                whole: (fir.down() / fir.up()) as u32,
                phase: (fir.down() % fir.up()) as u32,
                ..InputPosition::default()
            },
            phases: fir.up() as u32,
            width,
            segment_bits: 0,
        },
        // A curve's terms may not fit 32 bits, so the shader counts in binary fractions.
        Coefficients::Curve { segments, .. } => {
            let (_position, step) = fir.locate_fixed(0);
            DirectUniforms {
                step: in_digits(step),
                phases: 1 << DIGIT_BITS,
                width,
                segment_bits: DIGIT_BITS - segments.ilog2(),
            }
        }
    }
}

/// The position of output `n`, counted from its own first input.
fn start_position(pass: &FirPass, n: i64) -> InputPosition {
    match pass.coefficients() {
        Coefficients::Table(_) => InputPosition {
            phase: pass.phase(n) as u32,
            ..InputPosition::default()
        },
        Coefficients::Curve { .. } => {
            let (position, _step) = pass.fir().locate_fixed(n);
            InputPosition {
                whole: 0,
                ..in_digits(position)
            }
        }
    }
}

/// `position` with its 64-bit fraction as three digits of 24 bits, the highest first.
fn in_digits(position: Fixed) -> InputPosition {
    let digit = |index: u32| {
        let at_top = position.fraction << (index * DIGIT_BITS);
        (at_top >> (u64::BITS - DIGIT_BITS)) as u32
    };
    InputPosition {
        whole: position.whole as u32,
        phase: digit(0),
        fine: digit(1),
        finest: digit(2),
    }
}

/// Cuts every tile into runs.
fn runs(pass: &FirPass, buffers: PassBuffers) -> Vec<OutputRun> {
    let mut runs = Vec::new();
    for (input, output) in buffers.inputs.iter().zip(buffers.outputs) {
        let channels: Vec<Channel> = output.region().channels().collect();
        let time = &output.region().time;

        for n in time.clone().step_by(MAX_RUN_OUTPUTS) {
            let start = start_position(pass, n);
            let first_input = pass.first_input(n);
            let count = (time.end - n).min(MAX_RUN_OUTPUTS as i64);

            for run_channels in channels.chunks(VECTOR_LANES) {
                // The shader may load for an unused lane, so those repeat the last channel.
                let last = run_channels.len() - 1;
                let lanes = std::array::from_fn(|lane| run_channels[lane.min(last)]);
                runs.push(OutputRun {
                    inputs: lanes.map(|channel| input.index(channel, first_input)),
                    outputs: lanes.map(|channel| output.index(channel, n)),
                    start,
                    input_stride: input.stride(),
                    output_stride: output.stride(),
                    channels: run_channels.len() as u32,
                    count: count as u32,
                });
            }
        }
    }
    runs
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layout::examples;
    use crate::layout::placement::Placement;
    use crate::layout::program::Slot;

    #[test]
    fn a_fraction_is_split_into_digits_from_the_top() {
        let position = Fixed {
            whole: 7,
            fraction: 0x0123_4567_89ab_cdef,
        };
        let expected = InputPosition {
            whole: 7,
            phase: 0x01_2345,
            fine: 0x67_89ab,
            finest: 0xcd_ef00,
        };
        assert_eq!(in_digits(position), expected);
    }

    #[test]
    fn a_tile_is_cut_into_runs_of_256_outputs_of_four_channels() {
        let pass = examples::two_thirds();
        let output = examples::interleaved(6, 1..301);
        let input = output.during(pass.inputs(&output.time));
        let buffers = PassBuffers {
            input_slot: Slot::EvenSamples,
            output_slot: Slot::OddSamples,
            inputs: &[Placement::new(0, input)],
            outputs: &[Placement::new(0, output)],
        };

        let runs = runs(&pass, buffers);
        assert_eq!(runs.len(), 4);
        // Output 257 lies at 771/2, so it has phase 1 and reads from input 382 on. The buffer
        // starts at input −3, which makes that row 385.
        let last = OutputRun {
            inputs: [4, 5, 5, 5].map(|channel| 385 * 6 + channel),
            outputs: [4, 5, 5, 5].map(|channel| 256 * 6 + channel),
            start: InputPosition {
                phase: 1,
                ..InputPosition::default()
            },
            input_stride: 6,
            output_stride: 6,
            channels: 2,
            count: 44,
        };
        assert_eq!(runs[3], last);
    }
}
