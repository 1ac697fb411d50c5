//! The result of a job by reference: a line of JSON for each object, as `--report` writes it.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};

use futures_util::TryStreamExt;
use polyrate_convert::{FileOutcome, Note, NoteKind, Outcome, Place, ReportLines, Summary};
use polyrate_jobs::{StoreError, StoredAnswer};
use serde::Deserialize;
use tokio::task::block_in_place;

use crate::http::call::{CallAnswer, add_stored_run};
use crate::http::problem::Problem;
use crate::http::service::{Metrics, Reservation};

pub const REPORT_MEDIA_TYPE: &str = "application/x-ndjson";
/// The header of a report that counts the objects which failed.
pub const FAILED_HEADER: &str = "Polyrate-Failed";
/// The header of a share's report that counts its converted signals. Its lines do not tell them
/// from members and from copies that were kept. It is part of job format 2.
const CONVERTED_HEADER: &str = "Polyrate-Converted";

/// What is read back of a line.
#[derive(Deserialize)]
struct LineFacts {
    input: String,
    status: String,
    #[serde(default)]
    notes: Vec<String>,
    error: Option<String>,
}

/// What the lines of a report come to.
#[derive(Default)]
struct LineTally {
    bytes: u64,
    failed: u64,
    /// The lines that have notes.
    noted: u64,
    /// The first object that failed, and why.
    first_failure: Option<String>,
    first_note: Option<String>,
}

impl LineTally {
    fn of(file: &mut File) -> io::Result<Self> {
        file.rewind()?;
        let mut tally = Self::default();
        for line in BufReader::new(file).split(b'\n') {
            let line = line?;
            tally.bytes += line.len() as u64 + 1;
            tally.add(serde_json::from_slice(&line)?);
        }
        Ok(tally)
    }

    fn add(&mut self, line: LineFacts) {
        if line.status == "failed" {
            self.failed += 1;
            let error = line.error.unwrap_or_default();
            let failure = format!("{:?}: {error}", line.input);
            self.first_failure.get_or_insert(failure);
        }
        if let Some(note) = line.notes.first() {
            self.noted += 1;
            self.first_note.get_or_insert_with(|| note.clone());
        }
    }

    /// Why a job with these lines has converted nothing.
    fn excuse(&self) -> String {
        match (&self.first_failure, &self.first_note) {
            (Some(first), _) => format!("none converted and {} failed, first {first}", self.failed),
            (None, Some(first)) => format!("no signal below `source` was converted: {first}"),
            (None, None) => "no object below `source` holds a signal: check the prefix".into(),
        }
    }
}

type LinesInFile = ReportLines<BufWriter<File>>;

/// A report that is being written, to a temporary file.
pub struct JobReport {
    /// The first error takes the place of the lines.
    lines: io::Result<LinesInFile>,
    /// The report's own type, with the work of all its objects.
    summary: Summary,
    /// Objects that hold signals, and whose outputs are there.
    converted: u64,
}

impl JobReport {
    pub fn new() -> io::Result<Self> {
        Ok(Self {
            lines: Ok(ReportLines::new(BufWriter::new(tempfile::tempfile()?))),
            summary: Summary::new(REPORT_MEDIA_TYPE, "jsonl"),
            converted: 0,
        })
    }

    fn write(&mut self, step: impl FnOnce(&mut LinesInFile) -> io::Result<()>) {
        if let Ok(lines) = &mut self.lines
            && let Err(error) = step(lines)
        {
            self.lines = Err(error);
        }
    }

    /// Adds the line for `file`.
    pub fn add(&mut self, file: &FileOutcome) {
        let is_signal = match &file.outcome {
            Outcome::Converted(_) => true,
            Outcome::Kept(facts) => !facts.is_copy,
            Outcome::Copied(_) | Outcome::Skipped(_) | Outcome::Failed(_) => false,
        };
        if is_signal && file.member.is_none() {
            self.converted += 1;
        }
        self.write(|lines| lines.add(file));
    }

    /// Adds the lines of the members of `input`, if that is an archive. Its output is committed.
    pub fn confirm_members(&mut self, input: &Place) {
        self.write(|lines| lines.confirm_members(input));
    }

    /// Forgets the members of `input`, which is to be tried again.
    pub fn drop_members(&mut self, input: &Place) {
        if let Ok(lines) = &mut self.lines {
            lines.drop_members(input);
        }
    }

    /// Counts in the conversion of one object.
    pub fn add_work(&mut self, summary: &Summary) {
        self.summary.add_work(summary);
        self.summary.samples += summary.samples;
    }

    /// Counts the samples of that work in `metrics`.
    pub fn count_in(&self, metrics: &Metrics) {
        metrics.count_samples(self.summary.backend, self.summary.samples);
    }

    /// Adds the stored report of a share, or nothing of it if the store fails.
    pub async fn add_share(&mut self, mut share: StoredAnswer) -> Result<(), StoreError> {
        // It has a line for each member of each archive, and so may be too long to hold.
        let mut copy = block_in_place(tempfile::tempfile);
        while let Some(chunk) = share.body.try_next().await? {
            if let Ok(file) = &mut copy
                && let Err(error) = block_in_place(|| file.write_all(&chunk))
            {
                copy = Err(error);
            }
        }

        add_stored_run(&mut self.summary, &share.headers);
        self.converted += stored_count(&share.headers, CONVERTED_HEADER).unwrap_or(0);
        let append = |lines: &mut LinesInFile| {
            let mut copy = copy?;
            copy.rewind()?;
            io::copy(&mut copy, lines.out())?;
            Ok(())
        };
        block_in_place(|| self.write(append));
        Ok(())
    }

    /// The answer of a share, whose job goes on even if nothing in it is converted.
    pub fn into_answer_of_share(self) -> Result<CallAnswer, Problem> {
        let converted = self.converted.to_string();
        let answer = self.finish()?.into_answer();
        Ok(answer.with_header(CONVERTED_HEADER, converted))
    }

    /// The answer of a job over a prefix. If that has converted nothing it has failed, as the
    /// command would have.
    pub fn into_answer_of_prefix(self) -> Result<CallAnswer, Problem> {
        let converted = self.converted;
        let report = self.finish()?;
        if converted == 0 {
            return Err(Problem::unprocessable(report.tally.excuse()));
        }
        Ok(report.into_answer())
    }

    /// The answer of a job that has converted one object.
    pub fn into_answer_of_object(self) -> Result<CallAnswer, Problem> {
        Ok(self.finish()?.into_answer())
    }

    fn finish(self) -> io::Result<FinishedReport> {
        let mut file = self.lines?.into_out().into_inner()?;
        let tally = block_in_place(|| LineTally::of(&mut file))?;
        Ok(FinishedReport {
            file,
            summary: self.summary,
            tally,
        })
    }
}

/// A report that has all its lines.
struct FinishedReport {
    file: File,
    summary: Summary,
    tally: LineTally,
}

impl FinishedReport {
    /// Its notes only point into the report, which has them all.
    fn into_answer(self) -> CallAnswer {
        let Self {
            file,
            mut summary,
            tally,
        } = self;
        summary.bytes = tally.bytes;

        let notes = &mut summary.notes;
        if let Some(first) = tally.first_failure {
            let text = format!(
                "{} failed, as the report lists; first {first}",
                tally.failed
            );
            notes.push(Note::new(NoteKind::Skipped, text));
        }
        if let Some(first) = tally.first_note {
            let text = format!("{} with notes in the report; first: {first}", tally.noted);
            notes.push(Note::new(NoteKind::Reading, text));
        }

        let answer = CallAnswer::in_file(file, &summary, Reservation::default());
        answer.with_header(FAILED_HEADER, tally.failed.to_string())
    }
}

/// How many objects failed, if the stored `headers` are those of a report.
pub fn stored_failures(headers: &[(String, String)]) -> Option<u64> {
    stored_count(headers, FAILED_HEADER)
}

fn stored_count(headers: &[(String, String)], header: &str) -> Option<u64> {
    let is_wanted = |(name, _): &&(String, String)| name.eq_ignore_ascii_case(header);
    let (_, count) = headers.iter().find(is_wanted)?;
    count.parse().ok()
}
