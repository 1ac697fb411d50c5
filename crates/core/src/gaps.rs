//! The `nan` modes that act on the input before any filter does. A gap is a NaN or an infinity.

use bytemuck::{cast_slice, cast_slice_mut};

use crate::dtype::Dtype;
use crate::error::Result;
use crate::options::Nan;
use crate::plan::PlanData;
use crate::real::{Real, Scalar};
use crate::refuse;
use crate::signal::Signal;
use crate::tile::Layout;

/// Values are scanned this many at a time with vectors, and one by one only after a find.
const SCAN_BLOCK: usize = 4096;

/// Applies the plan's `nan` mode: refuses `signal`, gives it back, or gives a copy with its gaps
/// bridged.
pub fn screen<'a>(plan: &PlanData, signal: Signal<'a>) -> Result<Signal<'a>> {
    let layout = plan.input_layout();
    let dtype = plan.input.dtype();
    let bytes = signal.as_bytes();
    match plan.nan {
        Nan::Propagate => {}
        Nan::Reject => reject_gaps(bytes, dtype, layout, plan.offset)?,
        Nan::Interpolate => {
            if first_gap(bytes, dtype).is_some() {
                return bridged_copy(&signal, layout);
            }
        }
    }
    Ok(signal)
}

/// Refuses aligned samples that are not all finite, and says where. The first is at time `origin`.
pub fn reject_gaps(bytes: &[u8], dtype: Dtype, layout: Layout, origin: i64) -> Result<()> {
    let Some(Gap { index, value }) = first_gap(bytes, dtype) else {
        return Ok(());
    };
    let inner = index % layout.inner;
    let time = index / layout.inner % layout.samples;
    let outer = index / layout.inner / layout.samples;
    refuse!(
        Signal,
        "sample {} of channel {} is {value}, counting from 0, and `nan=reject`: mend it, or pass \
         nan=interpolate or nan=propagate",
        origin + time as i64,
        (outer * layout.inner + inner) / dtype.parts()
    )
}

/// A value that is not finite, and its index in memory.
struct Gap {
    index: usize,
    value: f64,
}

fn first_gap(bytes: &[u8], dtype: Dtype) -> Option<Gap> {
    if dtype.is_integer() || bytes.is_empty() {
        None
    } else if dtype.is_stored_as::<f32>() {
        first_gap_in::<f32>(cast_slice(bytes))
    } else {
        first_gap_in::<f64>(cast_slice(bytes))
    }
}

fn first_gap_in<T: Real>(values: &[T]) -> Option<Gap> {
    for (number, block) in values.chunks(SCAN_BLOCK).enumerate() {
        if T::all_safe(block) {
            continue;
        }
        if let Some(within) = block.iter().position(|value| !value.is_finite()) {
            return Some(Gap {
                index: number * SCAN_BLOCK + within,
                value: block[within].to(),
            });
        }
    }
    None
}

/// A copy of `signal`, which holds floats, with its gaps bridged.
fn bridged_copy(signal: &Signal, layout: Layout) -> Result<Signal<'static>> {
    let dtype = signal.spec().dtype();
    let mut copy = Signal::zeros(signal.spec().clone())?;
    let bytes = copy.as_bytes_mut();
    bytes.copy_from_slice(signal.as_bytes());
    if dtype.is_stored_as::<f32>() {
        bridge::<f32>(cast_slice_mut(bytes), layout, dtype)?;
    } else {
        bridge::<f64>(cast_slice_mut(bytes), layout, dtype)?;
    }
    Ok(copy)
}

/// Replaces each gap by the line between its neighbours, or at an end by its one neighbour.
/// Interleaved channels are walked together, so that memory is read once and in order.
fn bridge<T: Real>(values: &mut [T], layout: Layout, dtype: Dtype) -> Result<()> {
    let Layout { samples, inner, .. } = layout;
    for (outer, block) in values.chunks_exact_mut(samples * inner).enumerate() {
        // For each channel, the time after its latest finite sample.
        let mut gap_starts = vec![0; inner];

        for time in 0..samples {
            for (channel, gap_start) in gap_starts.iter_mut().enumerate() {
                if !block[time * inner + channel].is_finite() {
                    continue;
                }
                if *gap_start < time {
                    draw_line(&mut block[channel..], inner, *gap_start, time);
                }
                *gap_start = time + 1;
            }
        }

        // What is left reaches the end, and holds the last finite sample.
        for (channel, gap_start) in gap_starts.into_iter().enumerate() {
            if gap_start == 0 {
                refuse!(
                    Signal,
                    "channel {} has no finite sample for `nan=interpolate` to start from: drop \
                     it, or pass nan=propagate",
                    (outer * inner + channel) / dtype.parts()
                );
            }
            for time in gap_start..samples {
                block[time * inner + channel] = block[(gap_start - 1) * inner + channel];
            }
        }
    }
    Ok(())
}

/// Fills the times from `start` up to the finite sample at `end`, in a channel whose samples lie
/// `stride` apart. A gap at the very start holds that sample.
fn draw_line<T: Real>(channel: &mut [T], stride: usize, start: usize, end: usize) {
    let after: f64 = channel[end * stride].to();
    let before: f64 = match start {
        0 => after,
        _ => channel[(start - 1) * stride].to(),
    };
    for time in start..end {
        let share = (time + 1 - start) as f64 / (end + 1 - start) as f64;
        // Not `(after − before) · share`, whose difference could overflow.
        channel[time * stride] = (before + (after * share - before * share)).to();
    }
}
