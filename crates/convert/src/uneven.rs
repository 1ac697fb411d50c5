//! A clip whose samples have their own times. It always runs block by block.

use polyrate_core::{Operation, Signal};
use polyrate_engine::{Engine, Plan, UnevenInput, UnevenStream};
use polyrate_formats::{Header, Note, NoteKind, Result, Samples, UnevenTimes, fail};

use crate::summary::{Summary, timed};

/// Plans `operation` for the signal of `header` at its `times`, and gives the note on them.
pub(crate) fn plan_uneven(
    operation: &Operation,
    header: &Header,
    times: &UnevenTimes,
) -> Result<(Plan, Note)> {
    let input = UnevenInput {
        survey: &times.survey,
        place: times.place,
    };
    check_rounding(operation, times)?;
    check_unit(operation, times, input.usual_rate())?;
    let plan = Plan::with_times(operation, &header.spec, input)?;
    let note = Note::new(NoteKind::Uneven, plan.times_note());
    Ok((plan, note))
}

/// The note on `times` that nothing has been asked of yet.
pub(crate) fn found_times_note(times: &UnevenTimes) -> Note {
    let input = UnevenInput {
        survey: &times.survey,
        place: times.place,
    };
    Note::new(NoteKind::Uneven, input.summary())
}

/// Refuses times that are likely those of even samples, by a clock that is too coarse for them.
fn check_rounding(operation: &Operation, times: &UnevenTimes) -> Result<()> {
    /// So many repeated times, and at least one in so many rows, are no accident.
    const MIN_REPEATS: u64 = 16;
    const ROWS_PER_REPEAT: u64 = 10;

    let survey = &times.survey;
    let place = times.place;
    let fault = survey.first_fault();
    if let Some(rate) = times.rate_if_rounded
        && (fault.is_some() || !operation.is_set("uneven"))
    {
        let step = fault.or(survey.longest_step());
        let otherwise = match fault {
            Some(_) => "else keep one row of each time",
            None => "use resample with `uneven=cubic` if rows were lost",
        };
        fail!(
            Input,
            "{place} {}: the times are uneven, but may be those of an even clock that were \
             rounded: set `input_rate={rate}` if they are, or {otherwise}",
            step.map_or(0, |step| step.place)
        );
    }

    // Where many times repeat, to keep one row of each would lose many samples.
    let rising_steps = survey.steps_above(0.0);
    let repeats = survey.count().saturating_sub(rising_steps + 1);
    let is_often = repeats >= MIN_REPEATS && ROWS_PER_REPEAT * repeats > survey.count();
    if let Some(repeat) = fault.filter(|step| step.seconds == 0.0)
        && (is_often || 2 * rising_steps < survey.count())
        && survey.last() > survey.first()
    {
        let mean_rate = (survey.count() - 1) as f64 / (survey.last() - survey.first());
        fail!(
            Input,
            "{place} {}: the time repeats, as it does in many rows, so it cannot place each \
             sample. If the samples are evenly spaced, set `time_column=none`, leave the column \
             out with `columns`, and set `input_rate` to their rate, which is {mean_rate:.4} on \
             average",
            repeat.place
        );
    }
    Ok(())
}

/// Refuses times that would be milliseconds or finer, to judge by the rate that is asked for.
fn check_unit(operation: &Operation, times: &UnevenTimes, usual_rate: f64) -> Result<()> {
    /// Milliseconds that are taken for seconds make the ratio a thousand times too high.
    const UNLIKELY_RATIO: f64 = 50.0;

    if times.is_unit_a_guess
        && !operation.is_set("input_rate")
        && let Some(rate) = operation.uneven_settings().rate
        && rate.to_f64() >= UNLIKELY_RATIO * usual_rate
    {
        fail!(
            Input,
            "the times have no unit, and as seconds they would have only about {usual_rate} Hz: \
             add `(s)`, `(ms)`, `(us)` or `(ns)` to their column's name"
        );
    }
    Ok(())
}

/// Sends all `samples` through `stream`, in blocks like `block`, and hands the outputs to `write`.
pub(crate) fn push_all(
    stream: &mut UnevenStream,
    samples: &mut dyn Samples,
    block: &mut Signal<'_>,
    summary: &mut Summary,
    mut write: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let frame_bytes = block.spec().bytes() / block.spec().shape()[0];
    let buffer = block.as_bytes_mut();
    let mut times = Vec::new();
    let encoded_before = summary.encode;
    let mut emit = |outputs: &[u8]| timed(&mut summary.encode, || write(outputs));

    loop {
        let filled = timed(&mut summary.decode, || samples.read(buffer))?;
        times.clear();
        samples.take_times(filled / frame_bytes, &mut times);
        timed(&mut summary.compute, || {
            stream.push(&buffer[..filled], &times, &mut emit)
        })?;
        if filled < buffer.len() {
            break;
        }
    }
    timed(&mut summary.compute, || stream.finish(&mut emit))?;

    // The outputs were written from within the stream.
    summary.compute = summary
        .compute
        .saturating_sub(summary.encode - encoded_before);
    Ok(())
}

/// The most frames in a block of `plan` for which the stream takes no more than `bytes`.
pub(crate) fn frames_within(plan: &Plan, engine: &Engine, bytes: u64) -> usize {
    /// Fewer would be mostly the margins of the spline.
    const MIN_FRAMES: usize = 128;

    let mut frames = plan.uneven_block_frames();
    while frames / 2 >= MIN_FRAMES && plan.uneven_bytes(frames, engine.threads()) > bytes {
        frames /= 2;
    }
    frames
}
