//! Writes plain CSV: commas, decimal points and line feeds, with the time first.

use std::sync::Arc;

use polyrate_core::Dtype;

use crate::error::{Result, shown};
use crate::model::channel_names::listed;
use crate::model::header::sample_count;
use crate::model::metadata::Metadata;
use crate::model::note::{Note, NoteKind};
use crate::model::writer::{FileSize, Length, Trailer, WriteTarget, Writer};
use crate::shared::number;
use crate::shared::tabular::labels::Labels;
use crate::shared::tabular::schema::{TableSchema, rate_for_times};
use crate::shared::tabular::time::write::{MAX_TIME_BYTES, TimeWriter};
use crate::shared::units::BracketedName;

/// What a formula begins with, in ASCII and in the full-width forms that spreadsheets take too.
const FORMULA_SIGNS: [&str; 8] = ["=", "+", "-", "@", "＝", "＋", "－", "＠"];
/// The most blanks and quotes that are looked past for such a sign.
const MAX_FORMULA_INDENT: usize = 64;
/// Where a spreadsheet that expects another separator would begin a new cell.
const CELL_BREAKS: &[u8] = b";\t\r\n";
/// What else needs quotes: our separator, a quote, and what a reader may take for a separator or a
/// comment.
const NEEDS_QUOTES: &[u8] = b",\"|#%";

/// Marks an input whose names any program finds as they are. It must find the same in the output,
/// so no units are added to them.
#[derive(Debug)]
pub(super) struct PlainNames {
    /// The `header_rows` that reads the same table, and does add them.
    pub header_rows: u64,
}

/// How the samples of a channel are written.
#[derive(Clone, Debug)]
enum CellStyle {
    Number,
    /// A whole number has no point, and a missing one leaves its cell empty.
    State,
    Text(Arc<Labels>),
}

#[derive(Debug)]
struct CsvWriter {
    dtype: Dtype,
    styles: Vec<CellStyle>,
    header: Vec<u8>,
    times: Vec<TimeWriter>,
    size: FileSize,
    /// The channels of a row. Those past `styles` are plain numbers.
    channels: usize,
    next_channel: usize,
    /// Whether the row so far has a time or any cell that is not empty.
    has_content: bool,
    note: Option<Note>,
}

pub(super) fn create_writer(target: &WriteTarget<'_>) -> Result<Box<dyn Writer>> {
    let spec = target.spec;
    let schema = TableSchema::of_output(target)?;
    let mut times = Vec::new();
    for field in &schema.times {
        times.push(TimeWriter::new(field, rate_for_times(target)?)?);
    }

    let mut styles = Vec::new();
    let mut row_bytes = MAX_TIME_BYTES * times.len() as u64;
    for &channel in &target.metadata.states {
        styles.resize(styles.len().max(channel + 1), CellStyle::Number);
        styles[channel] = CellStyle::State;
    }
    for channel in 0..schema.channels.len() {
        if let Some(labels) = schema.labels(channel) {
            styles.resize(styles.len().max(channel + 1), CellStyle::Number);
            styles[channel] = CellStyle::Text(labels.clone());
            // Any byte may get a quote or an apostrophe before it.
            row_bytes += 3 * labels.longest() as u64 + 2;
        }
    }

    let header = header(&schema, target.metadata);
    let size = number::most_bytes(spec.dtype(), sample_count(spec))
        .saturating_add(target.length.saturating_mul(row_bytes))
        .saturating_add(header.len() as u64);
    Ok(Box::new(CsvWriter {
        dtype: spec.dtype(),
        styles,
        header,
        times,
        size: FileSize::AtMost(size),
        channels: target.channels,
        next_channel: 0,
        has_content: false,
        note: lost_units_note(target.metadata),
    }))
}

/// The row of names, if the channels have any. A unit follows its name in brackets, since a second
/// row would make most programs read every column as text.
fn header(schema: &TableSchema, metadata: &Metadata) -> Vec<u8> {
    let mut header = Vec::new();
    if metadata.channel_names.is_empty() {
        return header;
    }

    for name in schema.times.iter().flat_map(|time| &time.names) {
        write_text(name, &mut header);
        header.push(b',');
    }
    for (channel, name) in metadata.channel_names.iter().enumerate() {
        match unit_to_add(metadata, channel) {
            Some(unit) if metadata.detail::<PlainNames>().is_none() => {
                let with_unit = [name, &b" ("[..], unit, b")"].concat();
                write_text(with_unit.trim_ascii(), &mut header);
            }
            Some(_) | None => write_text(name, &mut header),
        }
        header.push(b',');
    }
    header.pop();
    header.push(b'\n');
    header
}

/// The unit of `channel`, if it has one, and a name that lacks it.
fn unit_to_add(metadata: &Metadata, channel: usize) -> Option<&[u8]> {
    let name = metadata.channel_names.get(channel)?;
    let unit = metadata.channel_units.get(channel)?;
    let has_it = BracketedName::of(name).is_some_and(|name| name.ending.ends_with(unit));
    if unit.is_empty() || has_it {
        return None;
    }
    Some(unit)
}

fn lost_units_note(metadata: &Metadata) -> Option<Note> {
    let PlainNames { header_rows } = metadata.detail()?;
    let channels = 0..metadata.channel_names.len();
    let mut units = Vec::from_iter(channels.filter_map(|channel| unit_to_add(metadata, channel)));
    units.dedup();
    if units.is_empty() {
        return None;
    }
    let text = format!(
        "the columns keep their names, without the units {}: `header_rows={header_rows}` writes \
         those after the names",
        listed(units.into_iter().map(shown))
    );
    Some(Note::new(NoteKind::Writing, text))
}

/// Appends `text` so that it stays one cell of text. A spreadsheet would run one that begins like a
/// formula, and may split at other separators than ours.
fn write_text(text: &[u8], out: &mut Vec<u8>) {
    let is_quoted = text
        .iter()
        .any(|byte| CELL_BREAKS.contains(byte) || NEEDS_QUOTES.contains(byte));
    if is_quoted {
        out.push(b'"');
    }

    let mut may_begin_cell = true;
    for (index, &byte) in text.iter().enumerate() {
        if may_begin_cell && is_formula(&text[index..]) {
            out.push(b'\'');
        }
        if byte == b'"' {
            out.push(b'"');
        }
        out.push(byte);
        may_begin_cell = CELL_BREAKS.contains(&byte);
    }

    if is_quoted {
        out.push(b'"');
    }
}

fn is_formula(text: &[u8]) -> bool {
    let indent = text
        .iter()
        .take(MAX_FORMULA_INDENT)
        .take_while(|byte| matches!(byte, 0..=b' ' | b'"'))
        .count();
    FORMULA_SIGNS
        .iter()
        .any(|sign| text[indent..].starts_with(sign.as_bytes()))
}

fn spell_non_finite(value: f64) -> &'static str {
    match value {
        f64::INFINITY => "inf",
        f64::NEG_INFINITY => "-inf",
        _ => "NaN",
    }
}

impl CsvWriter {
    fn write_cell(&self, sample: &[u8], out: &mut Vec<u8>) {
        match self.styles.get(self.next_channel) {
            None | Some(CellStyle::Number) => {
                number::write(self.dtype, sample, spell_non_finite, out)
            }
            Some(CellStyle::State) if number::value(self.dtype, sample).is_nan() => {}
            Some(CellStyle::State) => {
                number::write(self.dtype, sample, spell_non_finite, out);
                if out.ends_with(b".0") {
                    out.truncate(out.len() - ".0".len());
                }
            }
            Some(CellStyle::Text(labels)) => {
                let Some(index) = labels.index_of(number::value(self.dtype, sample)) else {
                    return;
                };
                match &*labels.texts()[index] {
                    text if number::is_plain(text) => out.extend(text),
                    text => write_text(text, out),
                }
            }
        }
    }
}

impl Writer for CsvWriter {
    fn size(&self) -> FileSize {
        self.size
    }

    fn start(&mut self, _length: Length) -> Result<Vec<u8>> {
        Ok(self.header.clone())
    }

    fn encode<'a>(&mut self, samples: &'a [u8], out: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        for sample in samples.chunks_exact(self.dtype.size()) {
            if self.next_channel == 0 {
                self.has_content = !self.times.is_empty();
                for times in &mut self.times {
                    times.write_next(out);
                    out.push(b',');
                }
            }

            let start = out.len();
            self.write_cell(sample, out);
            self.has_content |= out.len() > start;

            self.next_channel += 1;
            if self.next_channel < self.channels {
                out.push(b',');
                continue;
            }
            // A row of nothing but separators would be read as no sample.
            if !self.has_content {
                out.extend(b"NaN");
            }
            out.push(b'\n');
            self.next_channel = 0;
        }
        Ok(out)
    }

    fn finish(self: Box<Self>) -> Result<Trailer> {
        Ok(Trailer {
            notes: Vec::from_iter(self.note),
            ..Trailer::default()
        })
    }
}
