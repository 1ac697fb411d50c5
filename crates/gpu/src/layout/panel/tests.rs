//! The example at the top of panel.rs, and the choices that it describes.

use super::*;
use crate::layout::examples;
use crate::layout::pass::FirPass;

/// A pass over one tile of interleaved channels.
struct OneTile {
    cycle: PhaseCycle,
    inputs: [Placement; 1],
    outputs: [Placement; 1],
}

impl OneTile {
    fn new(pass: &FirPass, channels: usize, time: Range<i64>) -> Self {
        let output = examples::interleaved(channels, time);
        let input = output.during(pass.inputs(&output.time));
        Self {
            cycle: PhaseCycle::of(pass).unwrap(),
            inputs: [Placement::new(0, input)],
            outputs: [Placement::new(0, output)],
        }
    }

    fn cheapest(&self) -> PanelLayout<'_> {
        let buffers = PassBuffers {
            input_slot: Slot::EvenSamples,
            output_slot: Slot::OddSamples,
            inputs: &self.inputs,
            outputs: &self.outputs,
        };
        PanelLayout::cheapest(&self.cycle, buffers).unwrap()
    }

    fn with_columns_of_two_cycles(&self) -> PanelLayout<'_> {
        PanelLayout {
            column_cycles: 2,
            ..self.cheapest()
        }
    }
}

#[test]
fn columns_store_only_the_outputs_of_their_tile() {
    let tile = OneTile::new(&examples::two_thirds(), 2, 20..50);
    let panel = tile.with_columns_of_two_cycles();

    let extents = panel.output_extents(&panel.columns());
    assert_eq!(extents[0].skip, [4, 4, 0, 0]);
    assert_eq!(extents[0].count, [12, 12, 16, 16]);
    assert_eq!(extents[0].first, [0, 1, 24, 25]);
    assert_eq!(extents[1].count, [2, 2, 0, 0]);
    assert_eq!(extents[1].first[..2], [56, 57]);
    assert_eq!(extents[2..], [QuadExtent::default(); 14]);
}

#[test]
fn a_column_that_starts_before_the_buffer_has_its_loads_wrapped_around() {
    let tile = OneTile::new(&examples::two_thirds(), 2, 20..50);
    let panel = tile.with_columns_of_two_cycles();

    // The buffer starts at input 25. Outputs 16 and 32 read from inputs 21 and 45 on, and a vector
    // holds two inputs of both channels.
    let loads = panel.in_place_loads(&panel.columns());
    assert_eq!(loads[0].first.map(u32::cast_signed), [-2, -1, 10, 11]);
    assert_eq!(loads[0].step, 2);
}

#[test]
fn inputs_are_gathered_unless_vectors_can_load_them_where_they_lie() {
    use InputAccess::{Gathered, InPlace};

    let short = examples::two_thirds();
    // Each input is in the windows of 16 groups.
    let often_loaded = examples::upfirdn(8, 1, 8 * 12);
    let long = examples::upfirdn(1, 3, 200);
    let cases = [
        (&short, 1, Shader::PlanarFilter, InPlace),
        (&short, 2, Shader::StereoFilter, InPlace),
        (&short, 3, Shader::Filter, Gathered),
        (&short, 12, Shader::Filter, InPlace),
        (&often_loaded, 1, Shader::Filter, Gathered),
        (&long, 2, Shader::LongFilter, Gathered),
        (&long, 8, Shader::LongFilter, InPlace),
    ];
    for (pass, channels, shader, access) in cases {
        let tile = OneTile::new(pass, channels, 0..1000);
        let panel = tile.cheapest();
        let case = format!("{} taps, {channels} channels", pass.width());
        assert_eq!(panel.shader, shader, "{case}");
        assert_eq!(panel.access, access, "{case}");
    }
}

#[test]
fn one_long_channel_is_cut_into_enough_columns_to_fill_a_strip() {
    let tile = OneTile::new(&examples::two_thirds(), 1, 0..1 << 16);
    let panel = tile.cheapest();
    assert_eq!(panel.columns().len(), COLUMNS_PER_STRIP);
    assert_eq!(panel.strips, 1);
}
