//! Runs a job over a prefix: lists it, hands out its shares as jobs, and joins their reports.
//!
//! Nothing is stored of how far that has come. A share's idempotency key follows from its objects,
//! so a worker that takes over after a crash submits the same shares, and gets back the jobs that
//! are running or done. If the prefix has changed meanwhile, some shares are new, and those keep
//! every output that is already right.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use polyrate::Control;
use polyrate_convert::{Error, ErrorKind, FileOutcome, Place};
use polyrate_core::Progress;
use polyrate_jobs::{Id, Job, JobFailure, JobState, JobStatus, NewJob, ReferenceKind, StoreError};
use tokio::time::sleep;

use super::listing::{UnsentShares, list_shares};
use super::objects::PrefixJob;
use super::report::JobReport;
use super::request::ReferencedWork;
use super::share::Share;
use crate::http::problem::{Problem, Shortage};
use crate::http::service::Service;

/// How often the shares that are out are looked at.
const POLL_PERIOD: Duration = Duration::from_millis(100);
/// At least this many shares wait in the queue, or as many as are running if that is more. So no
/// replica lacks work, and yet other jobs never wait behind the whole prefix.
const LEAST_QUEUED: usize = 4;
/// The most shares that are out while the first of them has not ended.
const MOST_OUT: usize = 4096;
/// What a line of a report is taken to need of the quota.
const BYTES_PER_REPORT_LINE: u64 = 512;
/// A job is put off with its next share, once it has got no further for this long,
const LEAST_PATIENCE: Duration = Duration::from_secs(1);
/// or for this many times as long as its listing took, which it will then have to repeat.
const LISTINGS_OF_PATIENCE: u32 = 10;
/// How long after its worker has stopped a job may still end, with its shares removed at once.
/// Those of a job that ends later expire as any job does.
const CLEARING_PATIENCE: Duration = Duration::from_secs(60);

/// Runs `job` until all its shares have ended.
pub async fn run(
    service: &Arc<Service>,
    job: &Job,
    work: ReferencedWork,
    control: &Control,
) -> Result<JobReport, Problem> {
    let began = Instant::now();
    let unsent = list_shares(service, &work).await?;
    let patience = LEAST_PATIENCE.max(began.elapsed() * LISTINGS_OF_PATIENCE);
    let progress = Progress::start(control, unsent.objects);
    let mut run = PrefixRun {
        service,
        job,
        work,
        unsent,
        out: VecDeque::new(),
        collected: Vec::new(),
        objects_collected: 0,
        last_collection: Instant::now(),
        report: JobReport::new()?,
    };

    loop {
        match run.step().await {
            Ok(()) if run.out.is_empty() && run.unsent.objects == 0 => break,
            Ok(()) => {}
            // The shares go on meanwhile, so an outage of the job store is waited out here.
            Err(StepError::Store(StoreError::Unavailable(_))) => {}
            Err(StepError::Store(error)) => return Err(error.into()),
            Err(StepError::Other(problem)) => return Err(problem),
        }
        let gained = run.objects_done().saturating_sub(progress.done() as usize);
        progress.advance(gained)?;

        // Only a job that is back in the queue can say what it waits for.
        if run.last_collection.elapsed() > patience
            && let Some(what) = run.out.front().and_then(|first| first.waiting_for.clone())
        {
            return Err(Problem::unavailable(what).for_want_of(Shortage::OfShares));
        }
        sleep(POLL_PERIOD).await;
    }

    Ok(std::mem::replace(&mut run.report, JobReport::new()?))
}

/// A share whose report has not been collected.
struct OutShare {
    share: Share,
    /// Its job, once that is stored.
    id: Option<Id>,
    /// As it was when it was last looked at.
    state: JobState,
    /// Why its last worker has put it off, if one has.
    waiting_for: Option<String>,
}

impl OutShare {
    fn new(share: Share) -> Self {
        Self {
            share,
            id: None,
            state: JobState::Queued,
            waiting_for: None,
        }
    }

    fn update(&mut self, status: JobStatus) {
        self.id = Some(status.id);
        self.state = status.state;
        self.waiting_for = status.waiting_for;
    }
}

/// Why a step was cut short. It may be repeated.
enum StepError {
    Store(StoreError),
    Other(Problem),
}

impl From<StoreError> for StepError {
    fn from(error: StoreError) -> Self {
        Self::Store(error)
    }
}

impl From<Problem> for StepError {
    fn from(problem: Problem) -> Self {
        Self::Other(problem)
    }
}

/// One worker's attempt at a job over a prefix.
struct PrefixRun<'a> {
    service: &'a Arc<Service>,
    job: &'a Job,
    work: ReferencedWork,
    unsent: UnsentShares,
    /// In the order of the report.
    out: VecDeque<OutShare>,
    /// The shares whose reports are in `report`. They stay stored, in case this worker dies.
    collected: Vec<Id>,
    objects_collected: usize,
    last_collection: Instant,
    report: JobReport,
}

impl PrefixRun<'_> {
    async fn step(&mut self) -> Result<(), StepError> {
        self.look_at_shares().await?;
        while self.collect_first().await? {}
        self.hand_out().await
    }

    async fn look_at_shares(&mut self) -> Result<(), StepError> {
        for out in &mut self.out {
            if let (Some(id), JobState::Queued | JobState::Running(_)) = (out.id, &out.state) {
                match self.service.store.status(id).await? {
                    Some(status) => out.update(status),
                    // The operator has purged it, so it is submitted again.
                    None => *out = OutShare::new(out.share.clone()),
                }
            }
        }
        Ok(())
    }

    /// Adds the report of the first share if that has ended, and says whether it had.
    async fn collect_first(&mut self) -> Result<bool, StepError> {
        let Some(first) = self.out.front_mut() else {
            return Ok(false);
        };
        let Some(id) = first.id else {
            return Ok(false);
        };

        match first.state.clone() {
            JobState::Queued | JobState::Running(_) => return Ok(false),
            JobState::Done => {
                let Some(answer) = self.service.store.answer(id).await? else {
                    // It has expired while an earlier share was running.
                    *first = OutShare::new(first.share.clone());
                    return Ok(false);
                };
                self.report.add_share(answer).await?;
                self.objects_collected += first.share.count();
                self.out.pop_front();
            }
            JobState::Failed(failure) => {
                let share = first.share.clone();
                self.out.pop_front();
                self.take_back(share, &failure);
            }
        }
        self.collected.push(id);
        self.last_collection = Instant::now();
        Ok(true)
    }

    /// A share fails as a whole if its workers keep dying. Its objects are then tried one by one,
    /// so that one which causes that takes no other with it.
    fn take_back(&mut self, share: Share, failure: &JobFailure) {
        let parts = share.clone().split();
        if parts.len() > 1 {
            for part in parts.into_iter().rev() {
                self.out.push_front(OutShare::new(part));
            }
            return;
        }

        let source = Place::Object(self.work.source.clone());
        for object in share.into_objects() {
            self.objects_collected += 1;
            let input = source.join(object.name.as_ref());
            let error = Error::new(ErrorKind::Input, &failure.detail);
            self.report.add(&FileOutcome::failed(input, error));
        }
    }

    /// Submits shares until enough of them wait in the queue.
    async fn hand_out(&mut self) -> Result<(), StepError> {
        let mut queued = 0;
        let mut running = 0;
        for out in self.out.iter().filter(|out| out.id.is_some()) {
            queued += usize::from(out.state == JobState::Queued);
            running += usize::from(matches!(out.state, JobState::Running(_)));
        }

        while queued < running.max(LEAST_QUEUED) {
            let index = match self.out.iter().position(|out| out.id.is_none()) {
                Some(index) => index,
                None if self.unsent.objects == 0 || self.out.len() >= MOST_OUT => break,
                None => {
                    self.out.push_back(OutShare::new(self.unsent.next()?));
                    self.out.len() - 1
                }
            };

            let job = self.job_for(&self.out[index].share);
            let status = match self.service.store.submit(job).await {
                Ok(status) => status,
                Err(error @ (StoreError::Full { .. } | StoreError::NoRoom(_))) => {
                    return self.make_room(error).await;
                }
                Err(error) => return Err(error.into()),
            };
            queued += usize::from(status.state == JobState::Queued);
            self.out[index].update(status);
        }
        Ok(())
    }

    /// Removes the shares that have been collected. If no room can come of that, nor of those that
    /// are out, the job is put off with `refusal`.
    async fn make_room(&mut self, refusal: StoreError) -> Result<(), StepError> {
        if self.collected.is_empty() && self.out.front().is_none_or(|out| out.id.is_none()) {
            return Err(refusal.into());
        }
        while let Some(&id) = self.collected.last() {
            self.service.store.remove(id).await?;
            self.collected.pop();
        }
        Ok(())
    }

    fn job_for(&self, share: &Share) -> NewJob {
        let input = share.to_json();
        let mut request = self.job.request.clone();
        if let Some(reference) = &mut request.reference {
            reference.kind = ReferenceKind::Share {
                of: self.job.id,
                nonce: self.job.nonce,
            };
        }

        // No client can send this key, since a header cannot hold a line feed.
        let key = [format!("{}\n", self.job.nonce).as_bytes(), &input].concat();
        NewJob {
            request,
            input: input.into(),
            key: Some(key),
            memory: self.job.memory,
            result_bytes: share.count() as u64 * BYTES_PER_REPORT_LINE,
        }
    }

    fn objects_done(&self) -> usize {
        let mut done = self.objects_collected;
        for out in &self.out {
            let part = match out.state {
                JobState::Queued | JobState::Failed(_) => 0.0,
                JobState::Running(progress) => progress,
                JobState::Done => 1.0,
            };
            done += (part * out.share.count() as f64) as usize;
        }
        done
    }
}

impl Drop for PrefixRun<'_> {
    fn drop(&mut self) {
        let mut shares: Vec<Id> = self.out.iter().filter_map(|out| out.id).collect();
        shares.append(&mut self.collected);
        let job = PrefixJob {
            id: self.job.id,
            nonce: self.job.nonce,
        };
        tokio::spawn(remove_once_ended(self.service.clone(), job, shares));
    }
}

/// Removes `shares` as soon as `job` has ended or has been deleted. They stay if it goes on with
/// another worker, which needs them.
async fn remove_once_ended(service: Arc<Service>, job: PrefixJob, shares: Vec<Id>) {
    let began = Instant::now();
    while !job.has_ended(&service).await {
        if began.elapsed() > CLEARING_PATIENCE {
            return;
        }
        sleep(POLL_PERIOD).await;
    }
    for share in shares {
        if service.store.remove(share).await.is_err() {
            return;
        }
    }
}
