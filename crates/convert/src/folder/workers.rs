//! Shares the files of a folder among threads, within one budget of memory.

use std::path::{Path, PathBuf};
use std::sync::RwLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use polyrate_core::{Control, Progress};
use polyrate_formats::Result;

use super::mirror::Mirror;
use crate::conversion::Conversion;
use crate::report::{FileOutcome, Outcome};

/// The most files that a worker takes at a time, and sends through the engine together.
const MAX_GROUP_FILES: usize = 8;
/// Groups are small enough for each worker to get this many, so that all end at about one time.
const GROUPS_PER_WORKER: usize = 4;
/// Each worker holds a group of files open, and a process may have only so many.
const MAX_WORKERS: usize = 64;
/// A worker holds no more than this many of the largest clips that are not streamed.
const WHOLE_CLIPS_PER_WORKER: u64 = 4;
/// How often the caller's control is looked at while no file ends.
const CANCEL_INTERVAL: Duration = Duration::from_millis(50);

/// Converts or copies all `files`, and returns their outcomes in the order in which they ended.
pub(super) fn run(
    mirror: &Mirror<'_>,
    files: &[PathBuf],
    control: &Control,
) -> Result<Vec<FileOutcome>> {
    let limits = &mirror.converter.limits;
    let workers = mirror.converter.engine.threads().clamp(1, MAX_WORKERS);
    let most_held = limits.stream_above.saturating_mul(WHOLE_CLIPS_PER_WORKER);
    let shared = FolderQueue {
        mirror,
        files,
        group_size: (files.len() / (GROUPS_PER_WORKER * workers)).clamp(1, MAX_GROUP_FILES),
        next_group: AtomicUsize::new(0),
        memory_share: (limits.memory / workers as u64).min(most_held),
        memory: RwLock::new(()),
        control: Control::new(),
    };

    control.check()?;
    let progress = Progress::start(control, files.len());
    let mut outcomes = Vec::with_capacity(files.len());
    let (sender, receiver) = mpsc::channel();

    thread::scope(|scope| {
        for _ in 0..workers {
            let shared = &shared;
            let sender = sender.clone();
            scope.spawn(move || shared.work(&sender));
        }
        drop(sender);

        // The channel closes when the last worker has ended.
        loop {
            let files_ended = match receiver.recv_timeout(CANCEL_INTERVAL) {
                Ok(outcome) => {
                    outcomes.push(outcome);
                    1
                }
                Err(RecvTimeoutError::Timeout) => 0,
                Err(RecvTimeoutError::Disconnected) => break,
            };
            if progress.advance(files_ended).is_err() {
                shared.control.cancel();
            }
        }
    });

    control.check()?;
    Ok(outcomes)
}

/// A file whose conversion has been planned.
struct PlannedFile<'a> {
    file: &'a Path,
    conversion: Conversion,
}

/// What the workers share.
struct FolderQueue<'a> {
    mirror: &'a Mirror<'a>,
    files: &'a [PathBuf],
    group_size: usize,
    next_group: AtomicUsize,
    /// The memory that a worker may use while others work too.
    memory_share: u64,
    /// Read-locked by work within its share. Larger work write-locks it, and so runs alone with the
    /// whole budget.
    memory: RwLock<()>,
    /// Cancels the conversions. It is not the caller's, whose progress they would overwrite.
    control: Control,
}

impl FolderQueue<'_> {
    /// Takes groups of files until none is left.
    fn work(&self, outcomes: &Sender<FileOutcome>) {
        let report = |file: &Path, result: Result<Outcome>| {
            let _ = outcomes.send(FileOutcome {
                input: self.mirror.from.join(file),
                outcome: result.unwrap_or_else(Outcome::Failed),
            });
        };

        while self.control.check().is_ok() {
            let index = self.next_group.fetch_add(1, Relaxed);
            match self.files.chunks(self.group_size).nth(index) {
                Some(group) => self.work_on_group(group, report),
                None => break,
            }
        }
    }

    fn work_on_group(&self, group: &[PathBuf], report: impl Fn(&Path, Result<Outcome>)) {
        // As many as fit the worker's share are computed together, and the others one by one.
        let mut together = Vec::new();
        let mut one_by_one = Vec::new();
        let mut free_memory = self.memory_share;
        for file in group {
            match self.mirror.plan(file) {
                Ok(Some(conversion)) if conversion.cost().memory <= free_memory => {
                    free_memory -= conversion.cost().memory;
                    together.push(PlannedFile { file, conversion });
                }
                Ok(Some(conversion)) => one_by_one.push(PlannedFile { file, conversion }),
                Ok(None) => report(file, self.mirror.copy(file)),
                Err(error) => report(file, Err(error)),
            }
        }

        let convert = |PlannedFile { file, conversion }| {
            report(file, self.mirror.convert(file, conversion, &self.control));
        };

        let within_share = self.memory.read();
        let conversions = together.iter_mut().map(|planned| &mut planned.conversion);
        Conversion::compute_together(&self.mirror.converter.engine, conversions, &self.control);
        for planned in together {
            convert(planned);
        }
        drop(within_share);

        for planned in one_by_one {
            if planned.conversion.cost().memory <= self.memory_share {
                let _within_share = self.memory.read();
                convert(planned);
            } else {
                let _alone = self.memory.write();
                convert(planned);
            }
        }
    }
}
