//! Writes plain CSV: commas, decimal points and line feeds, with the time first.

use polyrate_core::Dtype;

use crate::error::Result;
use crate::model::header::sample_count;
use crate::model::writer::{FileSize, Length, Trailer, WriteTarget, Writer};
use crate::shared::number;
use crate::shared::tabular::time::style::TimeStyle;
use crate::shared::tabular::time::write::{MAX_TIME_BYTES, TimeWriter};

/// What a formula begins with, in ASCII and in the full-width forms that spreadsheets take too.
const FORMULA_SIGNS: [&str; 8] = ["=", "+", "-", "@", "＝", "＋", "－", "＠"];
/// The most blanks and quotes that are looked past for such a sign.
const MAX_FORMULA_INDENT: usize = 64;
/// Where a spreadsheet that expects another separator would begin a new cell.
const CELL_BREAKS: &[u8] = b";\t\r\n";
/// What else needs quotes: our separator, a quote, and what a reader may take for a separator or a
/// comment.
const NEEDS_QUOTES: &[u8] = b",\"|#%";

#[derive(Debug)]
struct CsvWriter {
    dtype: Dtype,
    channels: usize,
    header: Vec<u8>,
    times: Option<TimeWriter>,
    size: FileSize,
    next_channel: usize,
}

pub(super) fn create_writer(target: &WriteTarget<'_>) -> Result<Box<dyn Writer>> {
    let spec = target.spec;
    let metadata = target.metadata;
    let mut names = Vec::new();
    let mut times = None;
    let mut body_bytes = number::most_bytes(spec.dtype(), sample_count(spec));

    if let Some(clock) = metadata.clock {
        let style: TimeStyle = metadata.detail().cloned().unwrap_or_default();
        times = Some(TimeWriter::new(clock, &style, spec.rate())?);
        names = style.names;
        body_bytes = body_bytes.saturating_add(target.length.saturating_mul(MAX_TIME_BYTES));
    }

    let mut header = Vec::new();
    if !metadata.channel_names.is_empty() {
        for name in names.iter().chain(&metadata.channel_names) {
            write_name(name, &mut header);
            header.push(b',');
        }
        header.pop();
        header.push(b'\n');
    }

    Ok(Box::new(CsvWriter {
        dtype: spec.dtype(),
        channels: target.channels,
        size: FileSize::AtMost(body_bytes.saturating_add(header.len() as u64)),
        header,
        times,
        next_channel: 0,
    }))
}

/// Appends a name so that it stays one cell of text. A spreadsheet would run one that begins like a
/// formula, and may split at other separators than ours.
fn write_name(name: &[u8], out: &mut Vec<u8>) {
    let is_quoted = name
        .iter()
        .any(|byte| CELL_BREAKS.contains(byte) || NEEDS_QUOTES.contains(byte));
    if is_quoted {
        out.push(b'"');
    }

    let mut may_begin_cell = true;
    for (index, &byte) in name.iter().enumerate() {
        if may_begin_cell && is_formula(&name[index..]) {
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

impl Writer for CsvWriter {
    fn size(&self) -> FileSize {
        self.size
    }

    fn start(&mut self, _length: Length) -> Result<Vec<u8>> {
        Ok(self.header.clone())
    }

    fn encode<'a>(&mut self, samples: &'a [u8], out: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        for sample in samples.chunks_exact(self.dtype.size()) {
            if self.next_channel == 0
                && let Some(times) = &mut self.times
            {
                times.write_next(out);
                out.push(b',');
            }
            number::write(self.dtype, sample, spell_non_finite, out);

            self.next_channel += 1;
            if self.next_channel == self.channels {
                self.next_channel = 0;
                out.push(b'\n');
            } else {
                out.push(b',');
            }
        }
        Ok(out)
    }

    fn finish(self: Box<Self>) -> Result<Trailer> {
        Ok(Trailer::default())
    }
}
