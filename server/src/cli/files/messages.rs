//! What the command says on standard error about the files that it has converted.

use std::fmt::Arguments;
use std::io::{self, Write};

use polyrate_convert::{Error, ErrorKind, FileOutcome, Note, Outcome, Place, Result, parameters};
use polyrate_core::Op;

/// Prints to standard error.
#[derive(Clone, Copy)]
pub struct Messages {
    /// Whether only errors are printed.
    pub is_quiet: bool,
}

/// Not `eprintln!`, which panics if the pipe has closed.
fn print(line: Arguments<'_>) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// `text` with each `` `name=value` `` of a parameter written as its flag.
fn with_flags(text: &str) -> String {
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

impl Messages {
    /// Prints `note`, with the flag that remedies it.
    pub fn print_note(self, mut note: Note) {
        if self.is_quiet {
            return;
        }
        let label = if note.kind.is_warning() {
            "warning"
        } else {
            "note"
        };
        note.text = with_flags(&note.text);
        print(format_args!("{label}: {note}"));
    }

    /// Lists the files of `folder` that failed, and counts the others. It is an error if any
    /// failed, or if none was converted.
    pub fn report_folder(self, folder: &Place, files: &[FileOutcome]) -> Result<()> {
        let mut converted_files = 0;
        let mut copied_files = 0;
        let mut failed_files = 0;

        for file in files {
            match &file.outcome {
                Outcome::Converted { summary, .. } => {
                    converted_files += 1;
                    for note in summary.notes.to_vec() {
                        self.print_note(note);
                    }
                }
                Outcome::Copied { .. } => copied_files += 1,
                Outcome::Failed(error) => {
                    failed_files += 1;
                    print(format_args!("failed: {}: {error}", file.input));
                }
            }
        }

        let tally = format!("{converted_files} converted, {copied_files} copied unchanged");
        if failed_files > 0 {
            let message = format!("{failed_files} failed, {tally}");
            return Err(Error::new(ErrorKind::Input, message));
        }
        if converted_files == 0 {
            let message = format!("no file in {folder} holds a signal: {tally}");
            return Err(Error::new(ErrorKind::Input, message));
        }
        if !self.is_quiet {
            print(format_args!("{tally}"));
        }
        Ok(())
    }
}
