//! A recording whose channels have different rates, or which has gaps, as EDF may.
//!
//! Each of its *parts*, one group of channels in one stretch, goes through the operation by itself.
//! Their outputs are joined into one signal, which then has only to be mixed, rounded and written:
//!
//! ```text
//! group at 512 Hz ─ operation ─┐
//! group at  32 Hz ─ operation ─┴─ join ─▶ frames ─ mono, dtype ─▶ writer
//! ```
//!
//! Each group reads the file at its own pace, so memory is flat however slow one of them is.

mod group;
mod join;
mod schedule;

use polyrate_core::{Op, Operation};

use polyrate_formats::{Header, Result};

use self::join::JoinedReader;
pub(crate) use self::schedule::PartsRequest;
use self::schedule::Schedule;

/// If `header` has parts, makes it that of their joined outputs. Returns the operation that is
/// left to do then.
pub(crate) fn join(header: &mut Header, request: &PartsRequest<'_>) -> Result<Option<Operation>> {
    let Some(parts) = header.parts.clone() else {
        return Ok(None);
    };
    let schedule = Schedule::new(&*parts, header, request)?;
    let spec = schedule.spec()?;
    let reader = JoinedReader {
        engine: request.engine.clone(),
        parts,
        schedule: schedule.into(),
    };
    header.join_parts(spec, reader);

    let output = request.plan.output();
    let mut rest = Operation::new(Op::Resample)
        .dtype(output.dtype())
        .full_scale(output.is_audio());
    if request.plan.is_mono() {
        rest = rest.mono(true);
    }
    // States stay out of the mean, and must get no noise.
    if request.plan.is_mono() || request.is_dithered {
        rest = schedule::holding(rest, request.held);
    }
    Ok(Some(rest))
}
