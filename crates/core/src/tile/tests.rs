//! No safe use of a sink gives a signal with a sample that was not written.

use proptest::prelude::*;

use super::*;
use crate::{Dtype, ErrorKind, Result, Signal, Spec};

const LAYOUT: Layout = Layout {
    outer: 2,
    samples: 10,
    inner: 3,
};
const SMALL_TILES: Shape = Shape {
    outer: 1,
    samples: 4,
    inner: 2,
};

fn room(layout: Layout, dtype: Dtype) -> Unwritten {
    let shape = [layout.outer, layout.samples, layout.inner];
    Unwritten::new(Spec::array(dtype, &shape).unwrap()).unwrap()
}

/// Sets each sample of `tile` to its own index in a signal of `layout`.
fn number(tile: Sink, layout: Layout) -> Result<()> {
    let whole = &layout.grid(0);
    tile.fill::<f32>(&mut Vec::new(), |mut blank| {
        let end = blank.region().time.end;
        blank.append_with(end, |channel| {
            move |time| whole.offset(channel, time) as f32
        });
        Ok(blank.finish())
    })
}

fn assert_is_refused(outcome: Result<(Signal, u64)>) {
    let error = outcome.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Device);
    assert!(error.to_string().contains("computed only"), "{error}");
}

#[test]
fn an_output_that_no_backend_ran_is_refused() {
    assert_is_refused(room(LAYOUT, Dtype::Float32).finish());
}

#[test]
fn an_output_with_any_one_tile_skipped_is_refused() {
    let count = room(LAYOUT, Dtype::Float32)
        .sink(LAYOUT, 0)
        .tiles(SMALL_TILES)
        .len();
    assert_eq!(count, 2 * 3 * 2);
    for skipped in 0..count {
        let mut output = room(LAYOUT, Dtype::Float32);
        for (index, tile) in output.sink(LAYOUT, 0).tiles(SMALL_TILES).enumerate() {
            if index != skipped {
                number(tile, LAYOUT).unwrap();
            }
        }
        assert_is_refused(output.finish());
    }
}

#[test]
fn the_same_half_from_two_attempts_does_not_make_a_whole() {
    let mut output = room(LAYOUT, Dtype::Float32);
    for _ in 0..2 {
        let (first_half, _) = output.sink(LAYOUT, 0).split_at(5);
        number(first_half, LAYOUT).unwrap();
    }
    assert_is_refused(output.finish());
}

#[test]
fn a_tile_whose_error_is_ignored_does_not_count() {
    let mut output = room(LAYOUT, Dtype::Int16);
    let sink = output.sink(LAYOUT, 0);
    let stored = sink.fill(&mut Vec::new(), |blank| Ok(blank.filled_with(f32::NAN)));
    assert_eq!(stored.unwrap_err().kind(), ErrorKind::Signal);
    assert_is_refused(output.finish());
}

#[test]
#[should_panic(expected = "was never written")]
fn a_blank_that_is_partly_written_cannot_be_finished() {
    let mut values = [0.0f32; 60];
    let mut blank = Blank::new(&mut values, LAYOUT.grid(0));
    blank.append_with(9, |_| |_| 1.0);
    blank.finish();
}

#[test]
#[should_panic(expected = "left == right")]
fn a_blank_cannot_be_written_with_a_hole() {
    let ones = [1.0f32; 60];
    let all = View::new(&ones, LAYOUT.grid(0));
    let mut values = [0.0f32; 60];
    let mut blank = Blank::new(&mut values, LAYOUT.grid(0));
    blank.append(&all.part(all.region().during(1..10)), |value| value);
}

#[test]
#[should_panic(expected = "other samples were written")]
fn a_view_of_other_memory_does_not_pass_for_the_tile() {
    // Only memory that outlives every tile gets past the compiler.
    let elsewhere: &'static mut [f32] = vec![0.0; 60].leak();
    let mut output = room(LAYOUT, Dtype::Float32);
    let _ = output.sink(LAYOUT, 0).fill(&mut Vec::new(), |blank| {
        Ok(ViewMut::new(elsewhere, blank.grid().clone()))
    });
}

#[test]
#[should_panic(expected = "a kernel left samples unwritten")]
#[expect(unsafe_code, reason = "it stands in for a kernel")]
fn a_kernel_that_stores_too_little_is_stopped() {
    let mut values = [0.0f32; 60];
    let mut blank = Blank::new(&mut values, LAYOUT.grid(0));
    // SAFETY: one store, to the first sample.
    unsafe {
        blank.as_mut_ptr().write(1.0);
        blank.assume_written(1);
    }
}

#[test]
#[should_panic(expected = "the layout is not that of the signal")]
fn a_sink_for_part_of_the_output_cannot_be_had() {
    let _ = room(LAYOUT, Dtype::Float32).sink(Layout { outer: 1, ..LAYOUT }, 0);
}

#[test]
#[should_panic(expected = "no memory holds")]
fn a_region_whose_length_overflows_has_no_grid() {
    Grid::interleaved(Region {
        outer: 0..1,
        inner: 0..2,
        time: i64::MIN..1,
    });
}

#[test]
fn scratch_is_poisoned_where_assertions_are_on() {
    let mut scratch = vec![1.0f32; 4];
    let is_poisoned = scratch_of(&mut scratch, 4)
        .iter()
        .all(|value| value.is_nan());
    assert_eq!(is_poisoned, cfg!(debug_assertions));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        ..Default::default()
    })]

    #[test]
    fn tiles_of_any_shape_put_every_sample_in_its_place(
        [outer, samples, inner] in [0..4usize, 0..150usize, 0..6usize],
        [tile_outer, tile_samples, tile_inner] in [0..5usize, 0..99usize, 0..7usize],
        split in -1..160i64,
        converted: bool,
    ) {
        let layout = Layout { outer, samples, inner };
        let shape = Shape { outer: tile_outer, samples: tile_samples, inner: tile_inner };
        let mut output = room(layout, if converted { Dtype::Int32 } else { Dtype::Float32 });

        let (before, after) = output.sink(layout, 0).split_at(split);
        for tile in before.tiles(shape).chain(after.tiles(shape)) {
            number(tile, layout).unwrap();
        }

        let (signal, clipped) = output.finish().unwrap();
        let found: Vec<i32> = if converted {
            signal.into_vec().unwrap()
        } else {
            signal.as_slice::<f32>().unwrap().iter().map(|&value| value as i32).collect()
        };
        prop_assert_eq!(found, (0..layout.values() as i32).collect::<Vec<_>>());
        prop_assert_eq!(clipped, 0);
    }

    #[test]
    fn a_copy_between_any_two_grids_moves_every_sample(
        [outer, samples, inner] in [1..4usize, 1..150usize, 1..6usize],
        [from_kind, to_kind] in [0..3usize, 0..3usize],
    ) {
        let region = Layout { outer, samples, inner }.grid(-7).region().clone();
        let grids = [
            Grid::interleaved(region.clone()),
            Grid::planar(region.clone()),
            Grid::rows(region.clone(), outer * inner + 2),
        ];
        let room = samples * (outer * inner + 2);
        let numbers: Vec<i32> = (0..room as i32).collect();
        let from = View::new(&numbers, grids[from_kind].clone());

        let mut values = vec![-1; room];
        let mut copy = Blank::new(&mut values, grids[to_kind].clone()).assign(&from, |value| value);
        for channel in region.channels() {
            for time in region.time.clone() {
                prop_assert_eq!(*copy.get_mut(channel, time), from.get(channel, time));
            }
        }
        let touched = values.iter().filter(|&&value| value >= 0).count();
        prop_assert_eq!(touched, region.values());
    }
}
