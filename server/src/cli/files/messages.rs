//! What the command says on standard error about the files that it has converted.

use std::fmt::Arguments;
use std::io::{self, Write};

use polyrate_convert::{Error, ErrorKind, FileOutcome, Note, Outcome, Place, Result};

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

impl Messages {
    /// Prints `note`, with the flag that remedies it.
    pub fn print_note(self, note: Note) {
        if self.is_quiet {
            return;
        }
        match note {
            Note::Clipped(count) => print(format_args!(
                "warning: {count} samples were clipped: `--dtype float32` would keep them"
            )),
            Note::HiddenDtype(dtype) => print(format_args!(
                "note: the output's samples are {dtype}; `--dtype` chooses another type"
            )),
        }
    }

    /// Lists the files of `folder` that failed, and counts the others. It is an error if any
    /// failed, or if none was converted.
    pub fn report_folder(self, folder: &Place, files: &[FileOutcome]) -> Result<()> {
        let mut converted_files = 0;
        let mut copied_files = 0;
        let mut failed_files = 0;
        let mut clipped_samples = 0;

        for file in files {
            match &file.outcome {
                Outcome::Converted { converted, .. } => {
                    converted_files += 1;
                    clipped_samples += converted.summary.clipped;
                }
                Outcome::Copied { .. } => copied_files += 1,
                Outcome::Failed(error) => {
                    failed_files += 1;
                    print(format_args!("failed: {}: {error}", file.input));
                }
            }
        }
        if clipped_samples > 0 {
            self.print_note(Note::Clipped(clipped_samples));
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
