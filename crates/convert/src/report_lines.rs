//! The lines of a report, in which no member is said to be written before its archive is.

use std::collections::BTreeMap;
use std::io::{self, Seek, Write};

use polyrate_storage::Place;
use tempfile::SpooledTempFile;

use crate::report::FileOutcome;

/// The lines of one archive that are held in memory: those of a few hundred members.
const HELD_BYTES: usize = 1 << 16;

/// Writes a line for each file as it ends. Those of members wait until their archive has ended, and
/// are dropped if it has no output.
pub struct ReportLines<W> {
    out: W,
    /// By archive.
    waiting: BTreeMap<Place, SpooledTempFile>,
}

impl<W: Write> ReportLines<W> {
    /// A report that goes to `out`.
    pub fn new(out: W) -> Self {
        Self {
            out,
            waiting: BTreeMap::new(),
        }
    }

    /// Adds the line for `file`.
    pub fn add(&mut self, file: &FileOutcome) -> io::Result<()> {
        let line = file.report_line();
        if file.member.is_some() {
            let entry = self.waiting.entry(file.input.clone());
            let lines = entry.or_insert_with(|| SpooledTempFile::new(HELD_BYTES));
            return lines.write_all(line.as_bytes());
        }

        match file.output {
            Some(_) => self.confirm_members(&file.input)?,
            None => self.drop_members(&file.input),
        }
        self.out.write_all(line.as_bytes())
    }

    /// Writes the lines of the members of `archive`, whose output has been committed.
    pub fn confirm_members(&mut self, archive: &Place) -> io::Result<()> {
        if let Some(mut lines) = self.waiting.remove(archive) {
            lines.rewind()?;
            io::copy(&mut lines, &mut self.out)?;
        }
        Ok(())
    }

    /// Forgets the members of `archive`, which has no output.
    pub fn drop_members(&mut self, archive: &Place) {
        self.waiting.remove(archive);
    }

    /// Where the lines go.
    pub fn out(&mut self) -> &mut W {
        &mut self.out
    }

    /// The same, once no more will come.
    pub fn into_out(self) -> W {
        self.out
    }
}
