//! How many records a file has, where its size and its header disagree.
//!
//! Bytes after the stated records are either records, if the recorder stopped before it had
//! updated the header, or padding and other junk. pyedflib passes over all of them, and MNE reads
//! all whole records in them. Here they are read if they look like records, and always with a note.

use std::ops::Range;

use polyrate_storage::Data;

use super::annotations::Annotation;
use super::fields::FileFields;
use super::records::RecordGrid;
use crate::error::Result;
use crate::model::note::{Note, NoteKind};
use crate::model::options::ReadOptions;

/// The bytes of an annotation signal within which a record states its time.
const TIME_BYTES: u64 = 64;

/// The most bytes of a record that are looked at to tell padding.
const PADDING_BYTES: u64 = 1 << 20;

/// A file whose records are to be counted.
pub(super) struct ExtentCheck<'a> {
    pub data: Data<'a>,
    pub fields: &'a FileFields,
    pub options: &'a ReadOptions,
    pub record_size: u64,
    /// The bytes of a record that its first annotation signal has.
    pub first_text: Option<&'a Range<u64>>,
}

impl ExtentCheck<'_> {
    /// The records to read.
    pub fn record_grid(&self, notes: &mut Vec<Note>) -> Result<RecordGrid> {
        let flavour = self.fields.flavour;
        let size = self.data.size() - self.offset_of(0);
        let room = size / self.record_size;
        let is_ragged = room * self.record_size < size;
        let stated: i64 = flavour.number(&self.fields.records, "the number of records")?;
        let finding = |count| format!("its header states {stated} records, but there are {count}");

        let mut count = room;
        if stated > room as i64 {
            notes.push(self.options.keep_truncated(flavour.name(), finding(room))?);
        } else if stated <= 0 && stated < room as i64 && is_ragged {
            // While a file is being recorded, it states -1 or 0.
            let cut = "it ends within a record";
            notes.push(self.options.keep_truncated(flavour.name(), cut)?);
        } else if stated >= 0 {
            if stated > 0 {
                count = self.true_count(stated as u64..room)?;
            }
            if count > stated as u64 {
                let text = format!("{}, and all were read", finding(count));
                notes.push(Note::new(NoteKind::Reading, text));
            }
            notes.extend(self.leftover_note(size - count * self.record_size));
        }

        Ok(RecordGrid {
            offset: self.offset_of(0),
            size: self.record_size,
            count,
        })
    }

    fn offset_of(&self, record: u64) -> u64 {
        self.fields.size() as u64 + record * self.record_size
    }

    /// Where the true records end, among the `unstated` ones that the file has room for.
    fn true_count(&self, unstated: Range<u64>) -> Result<u64> {
        if unstated.is_empty() || (self.options.keeps_truncated() && self.first_text.is_none()) {
            return Ok(unstated.end);
        }
        if let Some(text) = self.first_text {
            for record in unstated.clone() {
                if !self.states_its_time(record, text)? {
                    return Ok(record);
                }
            }
            return Ok(unstated.end);
        }

        // Plain EDF marks no record. But junk rarely ends with one, unless it is padding.
        let size = self.record_size.min(PADDING_BYTES) as usize;
        let first = self.data.read_at(self.offset_of(unstated.start), size)?;
        let is_padding = first.windows(2).all(|pair| pair[0] == pair[1]);
        if is_padding || self.offset_of(unstated.end) < self.data.size() {
            Ok(unstated.start)
        } else {
            Ok(unstated.end)
        }
    }

    fn states_its_time(&self, record: u64, text: &Range<u64>) -> Result<bool> {
        let size = (text.end - text.start).min(TIME_BYTES) as usize;
        let bytes = self
            .data
            .read_at(self.offset_of(record) + text.start, size)?;
        let first = Annotation::all_in(&bytes).next().flatten();
        Ok(first.is_some_and(|mut list| list.take_record_mark()))
    }

    /// The note for `bytes` at the end that are not read.
    fn leftover_note(&self, bytes: u64) -> Option<Note> {
        if bytes == 0 {
            return None;
        }
        let text = format!("the {bytes} bytes after its last record were passed over");
        if bytes < self.record_size || self.first_text.is_some() {
            return Some(Note::new(NoteKind::Reading, text));
        }
        let text = format!(
            "{text}: if they are records that its header does not count, `truncated=keep` reads \
             them"
        );
        Some(Note::new(NoteKind::Incomplete, text))
    }
}
