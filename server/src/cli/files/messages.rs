//! What the command says on standard error about the files that it converts, as they end.

use std::io::{self, Write};

use polyrate_convert::{
    Error, ErrorKind, FileOutcome, Note, NoteKind, Outcome, Place, Result, parameters,
};
use polyrate_core::Op;

use super::progress::ProgressDisplay;

/// A set may have a table of labels for each clip. So many are named, and the rest counted.
const MAX_COPIES_NAMED: u64 = 10;

/// Prints notes and failures, and counts the files.
pub struct Messages<'a> {
    /// Whether only errors are printed.
    is_quiet: bool,
    display: &'a ProgressDisplay,
    tally: FileTally,
    noted_copies: u64,
}

/// The files by what became of them. Members of archives are not counted.
#[derive(Default)]
struct FileTally {
    converted: u64,
    copied: u64,
    kept: u64,
    skipped: u64,
    failed: u64,
    /// Whether a signal has been converted, by this run or an earlier one.
    has_signal: bool,
}

/// `text` with each `` `name=value` `` of a parameter written as its flag.
pub fn with_flags(text: &str) -> String {
    let mut pieces: Vec<String> = text.split('`').map(String::from).collect();
    // Every second piece lies between two backquotes.
    for code in pieces.iter_mut().skip(1).step_by(2) {
        let (name, value) = code.split_once('=').unwrap_or((code, "true"));
        let mut all = Op::ALL.iter().flat_map(|&op| parameters(op));
        if all.any(|parameter| parameter.name == name) {
            let flag = format!("--{}", name.replace('_', "-"));
            *code = if value == "true" {
                flag
            } else {
                format!("{flag} {value}")
            };
        }
    }
    pieces.join("`")
}

impl<'a> Messages<'a> {
    /// Prints around the bar of `display`.
    pub fn new(display: &'a ProgressDisplay, is_quiet: bool) -> Self {
        Self {
            is_quiet,
            display,
            tally: FileTally::default(),
            noted_copies: 0,
        }
    }

    fn print(&self, line: &str) {
        // Not `eprintln!`, which panics if the pipe has closed.
        let _ = (self.display).suspended(|| io::stderr().write_all(format!("{line}\n").as_bytes()));
    }

    /// Prints the notes of `file`.
    pub fn print_notes(&mut self, file: &FileOutcome) {
        // An archive's own notes only repeat those of its members.
        let is_archive = matches!(&file.outcome, Outcome::Converted(all) if all.is_archive());
        if !self.is_quiet && !is_archive {
            for note in file.notes() {
                self.print_note(note);
            }
        }
    }

    fn print_note(&mut self, mut note: Note) {
        if note.kind == NoteKind::Copied {
            self.noted_copies += 1;
            if self.noted_copies > MAX_COPIES_NAMED {
                return;
            }
        }

        let label = if note.kind.is_warning() {
            "warning"
        } else {
            "note"
        };
        note.text = with_flags(&note.text);
        self.print(&format!("{label}: {note}"));
    }

    /// Counts the notes that have not been printed.
    pub fn end_notes(&self) {
        if self.noted_copies > MAX_COPIES_NAMED {
            let more = self.noted_copies - MAX_COPIES_NAMED;
            self.print(&format!(
                "note: {more} more like these were copied unchanged: `--report` lists them"
            ));
        }
    }

    /// Prints the notes or the failure of a file in a folder, and counts it.
    pub fn add_file(&mut self, file: &FileOutcome) {
        self.print_notes(file);
        if file.member.is_some() {
            return;
        }

        match &file.outcome {
            Outcome::Converted(_) => {
                self.tally.converted += 1;
                self.tally.has_signal = true;
            }
            Outcome::Copied(_) => self.tally.copied += 1,
            Outcome::Kept(facts) => {
                self.tally.kept += 1;
                self.tally.has_signal |= !facts.is_copy;
            }
            Outcome::Skipped(_) => self.tally.skipped += 1,
            Outcome::Failed(error) => {
                self.tally.failed += 1;
                self.print(&format!("failed: {}: {error}", file.input));
            }
        }
    }

    /// Sums up `folder`. It is an error if any file failed, or if none is a converted signal.
    pub fn end_folder(&self, folder: &Place) -> Result<()> {
        self.end_notes();

        let tally = &self.tally;
        let mut counts = format!(
            "{} converted, {} copied unchanged",
            tally.converted, tally.copied
        );
        if tally.kept > 0 {
            counts += &format!(", {} kept from an earlier run", tally.kept);
        }
        if tally.skipped > 0 {
            counts += &format!(", {} skipped", tally.skipped);
        }

        let problem = if tally.failed > 0 {
            format!("{} failed, {counts}", tally.failed)
        } else if !tally.has_signal && tally.skipped > 0 {
            format!("no signal in {folder} could be converted: {counts}")
        } else if !tally.has_signal {
            format!("no file in {folder} holds a signal: {counts}")
        } else {
            if !self.is_quiet {
                self.print(&counts);
            }
            return Ok(());
        };
        Err(Error::new(ErrorKind::Input, problem))
    }
}
