//! Shares the files of a folder among threads, within one budget of memory.

use std::path::PathBuf;
use std::sync::RwLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError, SyncSender};
use std::thread;
use std::time::Duration;

use polyrate_core::{Control, Progress};
use polyrate_formats::Result;

use super::mirror::Mirror;
use super::task::{PlannedFile, Task};
use super::transfers::WorkerBudget;
use super::unpacking::UnpackingBudget;
use crate::conversion::Conversion;
use crate::converter::Converter;
use crate::parallel::as_busy_thread;
use crate::report::FileOutcome;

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

/// The outcomes that may wait for the caller, before the workers do.
const MAX_WAITING_OUTCOMES: usize = 256;

/// Converts or copies all files of `mirror`, and tells `observe` of each as it ends.
pub(super) fn run(
    mirror: &Mirror<'_>,
    control: &Control,
    observe: &mut dyn FnMut(FileOutcome),
) -> Result<()> {
    let files = mirror.files;
    let mut group_size = 1;
    let WorkerBudget {
        workers,
        memory_share,
    } = match mirror.transfer_budget() {
        Some(budget) => budget,
        None => {
            let budget = local_budget(mirror.converter);
            let groups = GROUPS_PER_WORKER * budget.workers;
            group_size = (files.len() / groups).clamp(1, MAX_GROUP_FILES);
            budget
        }
    };
    let shared = FolderQueue {
        mirror,
        group_size,
        next_group: AtomicUsize::new(0),
        memory_share,
        memory: RwLock::new(()),
        unpacking: UnpackingBudget::default(),
        control: Control::new(),
    };

    control.check()?;
    let progress = Progress::start(control, files.len() - mirror.inputs.pairs.sidecars.len());
    let (sender, receiver) = mpsc::sync_channel::<FileOutcome>(MAX_WAITING_OUTCOMES);

    thread::scope(|scope| {
        // Dropped before the workers are awaited, so that none stays blocked on it after a panic.
        let receiver = receiver;
        for _ in 0..workers.min(files.len()) {
            let shared = &shared;
            let sender = sender.clone();
            scope.spawn(move || shared.work(&sender));
        }
        drop(sender);

        // The channel closes when the last worker has ended.
        loop {
            let files_ended = match receiver.recv_timeout(CANCEL_INTERVAL) {
                Ok(outcome) => {
                    let is_file = outcome.member.is_none();
                    observe(outcome);
                    usize::from(is_file)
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
    Ok(())
}

/// One worker for each thread of the engine.
fn local_budget(Converter { engine, limits, .. }: &Converter) -> WorkerBudget {
    let workers = engine.threads().clamp(1, MAX_WORKERS);
    let most_held = limits.stream_above.saturating_mul(WHOLE_CLIPS_PER_WORKER);
    WorkerBudget {
        workers,
        memory_share: (limits.memory / workers as u64).min(most_held),
    }
}

/// What the workers share.
struct FolderQueue<'a> {
    mirror: &'a Mirror<'a>,
    group_size: usize,
    next_group: AtomicUsize,
    /// The memory that a worker may use while others work too.
    memory_share: u64,
    /// Read-locked by work within its share. Larger work write-locks it, and so runs alone with the
    /// whole budget.
    memory: RwLock<()>,
    unpacking: UnpackingBudget,
    /// Cancels the conversions. It is not the caller's, whose progress they would overwrite.
    control: Control,
}

impl FolderQueue<'_> {
    /// Takes groups of files until none is left.
    fn work(&self, outcomes: &SyncSender<FileOutcome>) {
        let mut report = |outcome| {
            let _ = outcomes.send(outcome);
        };
        while self.control.check().is_ok() {
            let index = self.next_group.fetch_add(1, Relaxed);
            match self.mirror.files.chunks(self.group_size).nth(index) {
                Some(group) => self.work_on_group(group, &mut report),
                None => break,
            }
        }
    }

    fn work_on_group(&self, group: &[PathBuf], report: &mut (dyn FnMut(FileOutcome) + Send)) {
        // As many as fit the worker's share are computed together, and the others one by one.
        let mut together = Vec::new();
        let mut one_by_one = Vec::new();
        let mut free_memory = self.memory_share;
        for file in group {
            if self.mirror.inputs.pairs.sidecars.contains(file.as_path()) {
                continue;
            }
            if self.control.check().is_err() {
                return;
            }
            // Planning an archive unpacks it, so it runs before any other file is planned.
            let unpacked_size = self.mirror.size_if_unpacked(file);
            let _permit = unpacked_size.map(|size| self.unpacking.reserve(size));

            match self.mirror.plan(file) {
                Ok(planned) if planned.converts_an_archive() => self.run_one(planned, report),
                Ok(planned) if planned.memory <= free_memory => {
                    free_memory -= planned.memory;
                    together.push(planned);
                }
                Ok(planned) => one_by_one.push(planned),
                Err(error) => report(self.mirror.failure(file, error)),
            }
        }

        let within_share = self.memory.read();
        self.run_together(together, report);
        drop(within_share);

        for planned in one_by_one {
            self.run_one(planned, report);
        }
    }

    fn run_one(&self, planned: PlannedFile<'_>, report: &mut (dyn FnMut(FileOutcome) + Send)) {
        if planned.memory <= self.memory_share {
            let _within_share = self.memory.read();
            self.run_together(vec![planned], report);
        } else {
            let _alone = self.memory.write();
            self.run_together(vec![planned], report);
        }
    }

    fn run_together(
        &self,
        mut group: Vec<PlannedFile<'_>>,
        report: &mut (dyn FnMut(FileOutcome) + Send),
    ) {
        let engine = &self.mirror.converter.engine;
        as_busy_thread(engine, || {
            let conversions = group
                .iter_mut()
                .filter_map(|planned| match &mut planned.task {
                    Task::Convert(conversion) => Some(&mut **conversion),
                    Task::Copy { .. } | Task::Keep(_) | Task::Refuse(_) => None,
                });
            Conversion::compute_together(engine, conversions, &self.control);

            for planned in group {
                let outcome = self.mirror.run(planned, &self.control, report);
                // What was under way when the run was cancelled has not failed.
                if outcome.output.is_some() || self.control.check().is_ok() {
                    report(outcome);
                }
            }
        });
    }
}
