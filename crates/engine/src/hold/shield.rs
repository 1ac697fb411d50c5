//! Keeps held channels from a filter that they would disturb.
//!
//! What the filter makes of a held channel is thrown away. But a NaN in it could be refused, and
//! its overshoot could be counted as clipping. Such a channel is silenced in a copy of the input.
//! Most are harmless, and then nothing is copied.

use polyrate_core::tile::Encoding;
use polyrate_core::{Hold, PlanData, Result, Scalar, Signal, Spec, with_scalar};

use super::places::Places;
use super::value::nearest_state;

/// A filter of unit gain, with odd reflection at the ends, makes no output this many times larger
/// than its largest input.
const MAX_OVERSHOOT: f64 = 8.0;

/// Whether a held channel of `input`, the caller's signal or a block of it, must be silenced.
pub(crate) fn disturbs_filter(plan: &PlanData, input: &[u8]) -> bool {
    let Some(hold) = &plan.hold else {
        return false;
    };
    let from = plan.given_input().dtype();
    let to = plan.output.dtype();

    if !to.is_integer() {
        return !from.is_integer() && !stays_within(plan, hold, input, f64::MAX);
    }
    // The room for overshoot is simple to tell only for signed integers that keep their type.
    let (lowest, highest) = Encoding::of(&plan.output).bounds().into_inner();
    let is_simple = from == to && plan.input.dtype() == to && lowest < 0.0 && hold.has_unit_gain;
    !is_simple || !stays_within(plan, hold, input, highest / MAX_OVERSHOOT)
}

/// Whether no number of a held channel is NaN, or of a magnitude above `bound`.
fn stays_within(plan: &PlanData, hold: &Hold, input: &[u8], bound: f64) -> bool {
    let spec = plan.given_input();
    let places = Places::of(spec, plan.given_axis());
    let mut is_within = true;

    with_scalar!(spec.dtype(), S => {
        for channel in &hold.channels {
            for offset in places.channel(channel.input, input).offsets() {
                for part in input[offset..offset + places.size].chunks_exact(size_of::<S>()) {
                    let number: f64 = bytemuck::pod_read_unaligned::<S>(part).to();
                    is_within &= number.abs() <= bound;
                }
            }
        }
    });
    is_within
}

/// `mixed`, the signal that the work of `plan` takes, with silence in its held channels.
pub(crate) fn with_held_silenced<'a>(plan: &PlanData, mixed: Signal<'a>) -> Result<Signal<'a>> {
    let mut silenced = Signal::zeros(plan.input.clone())?;
    let bytes = silenced.as_bytes_mut();
    bytes.copy_from_slice(mixed.as_bytes());
    for channel in plan.hold.iter().flat_map(|hold| &hold.channels) {
        silence(&plan.input, plan.axis, channel.output, bytes);
    }
    Ok(silenced)
}

/// Puts silence in the held channels of a `block` of the caller's signal.
pub(crate) fn silence_in_block(plan: &PlanData, block: &mut [u8]) {
    for channel in plan.hold.iter().flat_map(|hold| &hold.channels) {
        silence(plan.given_input(), plan.given_axis(), channel.input, block);
    }
}

fn silence(spec: &Spec, axis: usize, channel: usize, signal: &mut [u8]) {
    let places = Places::of(spec, axis);
    let zero = nearest_state(Encoding::of(spec).zero(), spec.dtype()).to_le_bytes();
    for offset in places.channel(channel, signal).offsets() {
        signal[offset..offset + places.size].copy_from_slice(&zero[..places.size]);
    }
}
