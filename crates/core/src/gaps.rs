//! The `nan` modes that act on the input before any filter does.

use crate::tile::Layout;
use crate::{Dtype, Nan, PlanData, Real, Result, Scalar, Signal, refuse};

/// Applies the plan's `nan` mode: refuses `signal`, borrows it, or gives a copy with its gaps bridged.
pub fn screen<'a>(plan: &PlanData, signal: &'a Signal) -> Result<Signal<'a>> {
    let (layout, dtype) = (plan.input_layout(), plan.input.dtype());
    match plan.nan {
        Nan::Reject => reject_gaps(signal.as_bytes(), dtype, layout, plan.offset)?,
        Nan::Interpolate if first_gap(signal.as_bytes(), dtype).is_some() => {
            let mut copy = Signal::zeros(signal.spec().clone())?;
            copy.as_bytes_mut().copy_from_slice(signal.as_bytes());
            match dtype.fits_f32() {
                true => {
                    bridge::<f32>(bytemuck::cast_slice_mut(copy.as_bytes_mut()), layout, dtype)?
                }
                false => {
                    bridge::<f64>(bytemuck::cast_slice_mut(copy.as_bytes_mut()), layout, dtype)?
                }
            }
            return Ok(copy);
        }
        _ => {}
    }
    Signal::from_bytes(signal.spec().clone(), signal.as_bytes())
}

/// Refuses aligned samples that are not all finite, and says where. The first is at time `origin`.
pub fn reject_gaps(bytes: &[u8], dtype: Dtype, layout: Layout, origin: i64) -> Result<()> {
    let Some((at, value)) = first_gap(bytes, dtype) else {
        return Ok(());
    };
    let (outer, time, inner) = (
        at / layout.inner / layout.samples,
        at / layout.inner % layout.samples,
        at % layout.inner,
    );
    refuse!(
        Signal,
        "sample {} of channel {} is {value}, counting from 0, and `nan=reject`: mend it, or pass nan=interpolate or nan=propagate",
        origin + time as i64,
        (outer * layout.inner + inner) / dtype.parts()
    )
}

fn first_gap(bytes: &[u8], dtype: Dtype) -> Option<(usize, f64)> {
    fn find<T: Real>(values: &[T]) -> Option<(usize, f64)> {
        const BLOCK: usize = 4096;
        values
            .chunks(BLOCK)
            .enumerate()
            .filter(|(_, block)| !T::all_tame(block))
            .find_map(|(index, block)| {
                block
                    .iter()
                    .position(|value| !value.is_finite())
                    .map(|at| (index * BLOCK + at, block[at].to()))
            })
    }
    match dtype {
        _ if dtype.is_integer() || bytes.is_empty() => None,
        _ if dtype.fits_f32() => find::<f32>(bytemuck::cast_slice(bytes)),
        _ => find::<f64>(bytemuck::cast_slice(bytes)),
    }
}

/// Replaces each gap by the line between its neighbours, or at an end by its one neighbour.
fn bridge<T: Real>(values: &mut [T], layout: Layout, dtype: Dtype) -> Result<()> {
    let (samples, inner) = (layout.samples, layout.inner);
    for (outer, block) in values.chunks_exact_mut(samples * inner).enumerate() {
        // For each channel, the time after its latest finite sample.
        let mut gap_starts = vec![0; inner];
        for t in 0..=samples {
            for (channel, start) in gap_starts.iter_mut().enumerate() {
                let after = block
                    .get(t * inner + channel)
                    .map(|value| value.to::<f64>());
                if after.is_some_and(|value| !value.is_finite()) {
                    continue;
                }
                if *start < t {
                    let before = start
                        .checked_sub(1)
                        .map(|t| block[t * inner + channel].to::<f64>());
                    let Some((from, to)) = before.or(after).zip(after.or(before)) else {
                        let channel = (outer * inner + channel) / dtype.parts();
                        refuse!(
                            Signal,
                            "channel {channel} has no finite sample for `nan=interpolate` to start from: drop it, or pass nan=propagate"
                        );
                    };
                    for k in *start..t {
                        let share = (k + 1 - *start) as f64 / (t + 1 - *start) as f64;
                        block[k * inner + channel] = (from + (to * share - from * share)).to();
                    }
                }
                *start = t + 1;
            }
        }
    }
    Ok(())
}
