//! Describes the signal in a text table.

use std::sync::Arc;

use polyrate_core::{Dtype, Spec};
use polyrate_storage::Data;

use super::layout::TableLayout;
use super::outline::{decode_all, outline_of};
use super::samples::CsvReader;
use super::scan::{Scan, scan};
use super::write::PlainNames;
use crate::error::Result;
use crate::model::clock::Clock;
use crate::model::header::{Header, interleaved_spec};
use crate::model::metadata::Metadata;
use crate::model::note::{Note, NoteKind};
use crate::model::options::ReadOptions;
use crate::shared::tabular::conclusion::TableSignal;
use crate::shared::tabular::labels::empty_code;
use crate::shared::tabular::schema::TableSchema;
use crate::shared::tabular::time::style::UnevenColumn;

/// A lone row without names is one channel if it has this many numbers.
const MIN_SAMPLES_IN_A_ROW: usize = 3;
/// A table without names may have a channel in each row if it is this wide, and this many times as
/// wide as it is long.
const MIN_WIDE_COLUMNS: usize = 100;
const WIDE_RATIO: u64 = 4;

pub(super) fn read_header(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let whole = read_table(data, options);
    if whole.is_err()
        && options.keeps_truncated()
        && let Some(lines) = without_unended_line(data)?
        && let Ok(mut header) = read_table(lines, options)
    {
        let note = options.keep_truncated("CSV", "it ends within a row")?;
        header.notes.push(note);
        return Ok(header);
    }
    whole
}

/// `data` up to its last line feed, if the start of another line follows that.
fn without_unended_line(data: Data<'_>) -> Result<Option<Data<'_>>> {
    /// As much as a row may have.
    const SEARCHED_BYTES: u64 = 4 << 20;

    let start = data.size().saturating_sub(SEARCHED_BYTES);
    let tail = data.read_at(start, SEARCHED_BYTES as usize)?;
    Ok(match memchr::memrchr(b'\n', &tail) {
        Some(index) if index + 1 < tail.len() => Some(data.part(0, start + index as u64 + 1)),
        _ => None,
    })
}

fn read_table(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let layout = TableLayout::find(data, options)?;
    let outline = outline_of(&layout);
    let Scan {
        mut table,
        decimal_mark,
        used_columns,
    } = scan(data, &layout, &outline, options)?;
    if table.times.is_none() {
        table.start = stated_start(&layout);
    }

    let rows = table.rows;
    let mut signal = table.conclude(options)?;
    let mut spec = orient(&mut signal, rows, options)?;
    if let Some(rate) = signal.rate {
        spec = spec.with_rate(rate);
    }

    signal.metadata.first_line = Some(layout.body.first_line);
    signal.notes.extend(start_and_rate_note(&layout));
    signal.notes.extend(bare_rate_note(&layout, options));
    if layout.has_plain_names {
        let header_rows = layout.body.first_line - 1 - layout.body.skipped_lines;
        signal.metadata.attach(PlainNames { header_rows });
    }
    name_channels_beside_a_clock(&mut signal);
    decode_labels(&mut signal.metadata);

    let (uneven, times) = signal.uneven.map(UnevenColumn::split).unzip();
    let reader = CsvReader {
        times,
        time_columns: signal.time_columns,
        empty_code: empty_code(options.table_use),
        size: data.size(),
        body: layout.body,
        channels: signal.channels,
        used_columns,
        decimal_mark,
    };
    Ok(Header {
        metadata: signal.metadata,
        uneven: uneven.map(Arc::new),
        notes: signal.notes,
        ..Header::new(spec, reader)
    })
}

/// The time of the first row, if the lines above the table give it.
fn stated_start(layout: &TableLayout) -> Option<Clock> {
    match &layout.start_and_rate {
        Some(found) => Some(found.clock),
        None => layout.stated.start.and_then(Clock::of_seconds),
    }
}

/// The spec of a table of `rows`. Time runs down them, unless the user says otherwise or there is
/// only one. What was found of the columns is then dropped, as they are no channels.
fn orient(signal: &mut TableSignal, rows: u64, options: &ReadOptions) -> Result<Spec> {
    let width = signal.channels.len();
    let has_text = signal
        .channels
        .iter()
        .any(|channel| channel.labels.is_some());
    let can_lie_across =
        width > 1 && !has_text && options.hold.is_none() && signal.metadata.clock.is_none();
    let is_open = can_lie_across
        && signal.metadata.channel_names.is_empty()
        && !options.table_use.is_axis_set
        && options.columns.is_none();

    let is_one_signal = is_open && rows == 1 && width >= MIN_SAMPLES_IN_A_ROW;
    if is_one_signal || can_lie_across && options.table_use.is_time_across {
        signal.metadata = Metadata::default();
        signal.notes.clear();
        if !is_one_signal {
            return Ok(Spec::planar(Dtype::Float64, rows as usize, width)?);
        }
        signal.notes.push(one_row_note(width));
        return interleaved_spec(Dtype::Float64, width as u64, 1);
    }

    if is_open && width >= MIN_WIDE_COLUMNS && width as u64 > WIDE_RATIO * rows {
        signal.notes.push(wide_table_note(width, rows));
    }
    interleaved_spec(Dtype::Float64, rows, width)
}

fn one_row_note(width: usize) -> Note {
    let text = format!(
        "the table's one row was read as {width} samples of one channel: `axis=0` makes it one \
         instant"
    );
    Note::new(NoteKind::Reading, text)
}

fn wide_table_note(width: usize, rows: u64) -> Note {
    let text = format!(
        "the table was read as {width} channels of {rows} samples: if each row is a channel, set \
         `axis=1`"
    );
    Note::new(NoteKind::Reading, text)
}

fn start_and_rate_note(layout: &TableLayout) -> Option<Note> {
    let found = layout.start_and_rate.as_ref()?;
    let text = format!(
        "line {} was read as the start time, and the next as the rate, {} Hz: `header_rows={}` \
         makes them samples",
        found.line,
        found.rate,
        found.line - 1 - layout.body.skipped_lines
    );
    Some(Note::new(NoteKind::Reading, text))
}

fn bare_rate_note(layout: &TableLayout, options: &ReadOptions) -> Option<Note> {
    let line = layout.stated.bare_rate_line?;
    if options.input_rate.is_some() {
        return None;
    }
    let text = format!(
        "the lone number on line {line} was read as the rate, {} Hz: `input_rate` sets another",
        layout.stated.rate?
    );
    Some(Note::new(NoteKind::Reading, text))
}

/// A time column that the input did not have needs a header, or it would pass for a channel.
fn name_channels_beside_a_clock(signal: &mut TableSignal) {
    let metadata = &mut signal.metadata;
    if metadata.clock.is_some()
        && metadata.time_columns.is_empty()
        && metadata.channel_names.is_empty()
    {
        let name = |number| format!("channel_{number}").into_bytes();
        metadata.channel_names = (1..=signal.channels.len()).map(name).collect();
    }
}

/// Gives the writer the texts that the cells mean, in place of their spelling.
fn decode_labels(metadata: &mut Metadata) {
    let Some(mut schema) = metadata.detail::<TableSchema>().cloned() else {
        return;
    };
    for channel in &mut schema.channels {
        if let Some(labels) = &mut channel.labels {
            *labels = Arc::new(labels.respelt(decode_all(labels.texts())));
        }
    }
    metadata.attach(schema);
}
