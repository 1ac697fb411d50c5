//! The result of a job by reference: a line of JSON for each object, as `--report` writes it.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};

use futures_util::TryStreamExt;
use polyrate_convert::{FileOutcome, Note, NoteKind, Summary};
use polyrate_jobs::{StoreError, StoredAnswer};
use serde::Deserialize;
use tokio::task::block_in_place;

use crate::http::call::{CallAnswer, add_stored_run};
use crate::http::problem::Problem;
use crate::http::service::{Metrics, Reservation};

pub const REPORT_MEDIA_TYPE: &str = "application/x-ndjson";
/// The header of a report that counts the objects which failed.
pub const FAILED_HEADER: &str = "Polyrate-Failed";

/// What is read back of a line.
#[derive(Deserialize)]
struct LineFacts {
    input: String,
    status: String,
    #[serde(default)]
    notes: Vec<String>,
    error: Option<String>,
}

/// A report that is being written, to a temporary file.
pub struct JobReport {
    /// The first error takes the file's place.
    file: io::Result<BufWriter<File>>,
    /// The report's own size and type, with the work of all its objects.
    summary: Summary,
    /// Objects that hold signals, and whose outputs are there.
    converted: u64,
    failed: u64,
    /// The lines that have notes.
    noted: u64,
    /// The first object that failed, and why.
    first_failure: Option<String>,
    /// The first note.
    first_note: Option<String>,
}

impl JobReport {
    pub fn new() -> io::Result<Self> {
        Ok(Self {
            file: Ok(BufWriter::new(tempfile::tempfile()?)),
            summary: Summary::new(REPORT_MEDIA_TYPE, "jsonl"),
            converted: 0,
            failed: 0,
            noted: 0,
            first_failure: None,
            first_note: None,
        })
    }

    /// Adds the line for `file`.
    pub fn add(&mut self, file: &FileOutcome) {
        self.add_line(file.report_line().as_bytes());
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
        if let Err(error) = block_in_place(|| self.add_lines(copy?)) {
            self.file = Err(error);
        }
        Ok(())
    }

    fn add_lines(&mut self, mut lines: File) -> io::Result<()> {
        lines.rewind()?;
        let mut lines = BufReader::new(lines);
        let mut line = Vec::new();
        while lines.read_until(b'\n', &mut line)? > 0 {
            self.add_line(&line);
            line.clear();
        }
        Ok(())
    }

    fn add_line(&mut self, line: &[u8]) {
        match serde_json::from_slice(line) {
            Ok(facts) => self.count(facts),
            Err(error) => self.file = Err(error.into()),
        }
        self.summary.bytes += line.len() as u64;
        if let Ok(file) = &mut self.file
            && let Err(error) = file.write_all(line)
        {
            self.file = Err(error);
        }
    }

    fn count(&mut self, line: LineFacts) {
        match line.status.as_str() {
            "converted" | "kept" => self.converted += 1,
            "failed" => {
                self.failed += 1;
                let error = line.error.unwrap_or_default();
                let failure = format!("{:?}: {error}", line.input);
                self.first_failure.get_or_insert(failure);
            }
            _ => {}
        }
        if let Some(note) = line.notes.first() {
            self.noted += 1;
            self.first_note.get_or_insert_with(|| note.clone());
        }
    }

    /// A job that has converted nothing has failed, as the command would have.
    pub fn check_some_were_converted(&self) -> Result<(), Problem> {
        if self.converted > 0 {
            return Ok(());
        }
        Err(Problem::unprocessable(match &self.first_failure {
            Some(first) => format!("none converted and {} failed, first {first}", self.failed),
            None => "no object below `source` holds a signal: check the prefix".into(),
        }))
    }

    /// The job's answer. Its notes only point into the report, which has them all.
    pub fn into_answer(self) -> Result<CallAnswer, Problem> {
        let mut summary = self.summary;
        let notes = &mut summary.notes;
        if let Some(first) = self.first_failure {
            let text = format!("{} failed, as the report lists; first {first}", self.failed);
            notes.push(Note::new(NoteKind::Skipped, text));
        }
        if let Some(first) = self.first_note {
            let text = format!("{} with notes in the report; first: {first}", self.noted);
            notes.push(Note::new(NoteKind::Reading, text));
        }

        let file = self
            .file?
            .into_inner()
            .map_err(|error| error.into_error())?;
        let answer = CallAnswer::in_file(file, &summary, Reservation::default());
        Ok(answer.with_header(FAILED_HEADER, self.failed.to_string()))
    }
}

/// How many objects failed, if the stored `headers` are those of a report.
pub fn stored_failures(headers: &[(String, String)]) -> Option<u64> {
    let is_wanted = |(name, _): &&(String, String)| name.eq_ignore_ascii_case(FAILED_HEADER);
    let (_, count) = headers.iter().find(is_wanted)?;
    count.parse().ok()
}
