//! Converts one object, or the objects of one share, within the server's memory budget.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use futures_util::TryStreamExt;
use polyrate::Control;
use polyrate_convert::{Converter, Error, FileOutcome, FolderPart, Outcome, Place, RunOptions};
use polyrate_jobs::{Id, JobState, Lease};
use polyrate_storage::{ListedObject, Listing};
use tokio::time::sleep;

use super::allowance::Allowance;
use super::report::JobReport;
use super::request::ReferencedWork;
use super::share::Share;
use crate::http::problem::Problem;
use crate::http::service::Service;

/// How soon a share stops once its job has been deleted.
const WATCH_PERIOD: Duration = Duration::from_millis(250);

/// A job over a prefix, as its shares know it.
#[derive(Clone, Copy)]
pub struct PrefixJob {
    pub id: Id,
    /// Tells it from a later job with the same idempotency key, and so the same id.
    pub nonce: Id,
}

impl PrefixJob {
    /// Whether it is known to have ended, or to be gone.
    pub async fn has_ended(self, service: &Service) -> bool {
        match service.store.status(self.id).await {
            Ok(Some(status)) if status.nonce == self.nonce => {
                matches!(status.state, JobState::Done | JobState::Failed(_))
            }
            Ok(_) => true,
            Err(_) => false,
        }
    }
}

/// Converts the one object of `work`. The job fails if that does.
pub async fn convert_one(
    service: &Arc<Service>,
    work: ReferencedWork,
    control: &Control,
) -> Result<JobReport, Problem> {
    let convert = {
        let input = Place::Object(work.source.clone());
        let output = Place::Object(work.destination.clone());
        let control = control.clone();
        move |converter: Converter| {
            let mut report = JobReport::new()?;
            let options = RunOptions::default();
            let observe = &mut |file| report.add(&file);
            let summary =
                converter.convert_file(&input, &output, &options, &control, |_| Ok(()), observe)?;
            report.confirm_members(&input);
            report.add_work(&summary);
            Ok::<_, Error>(report)
        }
    };

    let mut allowance = Allowance::usual(service);
    let report = loop {
        match allowance.run(service, &work, convert.clone()).await? {
            Ok(report) => break report,
            Err(error) if allowance.is_cause_of(&error) => allowance = allowance.grown(),
            Err(error) => return Err(work.problem(error)),
        }
    };
    report.count_in(&service.metrics);
    Ok(report)
}

/// Converts the leased share, unless its `parent` is deleted first.
pub async fn convert_share(
    service: &Arc<Service>,
    lease: &dyn Lease,
    parent: PrefixJob,
    work: ReferencedWork,
    control: &Control,
) -> Result<JobReport, Problem> {
    if !parent.has_ended(service).await {
        let chunks: Vec<_> = lease.input().await?.try_collect().await?;
        let share = Share::from_json(&chunks.concat())?;
        let job_ends = async {
            while !parent.has_ended(service).await {
                sleep(WATCH_PERIOD).await;
            }
        };
        tokio::select! {
            report = convert_objects(service, work, share, control) => return report,
            () = job_ends => control.cancel(),
        }
    }

    // The job's own worker may be dead, and then nobody else would remove the share.
    service.store.remove(lease.job().id).await?;
    Err(Problem::unprocessable("the job of this share has ended"))
}

async fn convert_objects(
    service: &Service,
    work: ReferencedWork,
    share: Share,
    control: &Control,
) -> Result<JobReport, Problem> {
    let mut run = ShareRun {
        work: work.clone(),
        has_labels: share.has_labels,
        objects: share.into_objects(),
        control: control.clone(),
        report: JobReport::new()?,
        too_large: HashSet::new(),
    };
    let mut allowance = Allowance::usual(service);
    loop {
        let pass = move |converter| run.pass(&converter, allowance);
        let result = allowance.run(service, &work, pass).await?;
        run = result.map_err(|error| work.problem(error))?;
        if run.too_large.is_empty() {
            break;
        }
        allowance = allowance.grown();
    }
    run.report.count_in(&service.metrics);
    Ok(run.report)
}

/// One worker's attempt at a share.
struct ShareRun {
    work: ReferencedWork,
    has_labels: bool,
    objects: Vec<ListedObject>,
    control: Control,
    report: JobReport,
    /// The objects for which the last pass had too little memory.
    too_large: HashSet<PathBuf>,
}

impl ShareRun {
    /// Converts all objects at first, and later those that were too large. It fails if the share is
    /// to be tried again later. It blocks.
    fn pass(mut self, converter: &Converter, allowance: Allowance) -> Result<Self, Error> {
        let from = Place::Object(self.work.source.clone());
        let to = Place::Object(self.work.destination.clone());
        let repeated = std::mem::take(&mut self.too_large);
        if !repeated.is_empty() {
            // With all that have the same stem, whose outputs they must not replace.
            let stems: HashSet<_> = repeated
                .iter()
                .map(|name| name.with_extension(""))
                .collect();
            let stem_of = |name: &str| from.join(name.as_ref()).name().with_extension("");
            self.objects
                .retain(|object| stems.contains(&stem_of(&object.name)));
        }
        let part = FolderPart {
            listing: Listing::of_objects(&self.work.source, self.objects.clone()),
            has_labels: self.has_labels,
        };

        let mut reason_to_wait = None;
        converter.convert_part(&from, &to, part, &self.control, &mut |file| {
            let name = file.input.name();
            if !repeated.is_empty() && !repeated.contains(name) {
                return;
            }
            match error_of(&file) {
                Some(error) if self.work.waits_out(error) => reason_to_wait = Some(error.clone()),
                Some(error) if allowance.is_cause_of(error) => {
                    self.report.drop_members(&file.input);
                    self.too_large.insert(name.into());
                }
                Some(_) | None => self.report.add(&file),
            }
            // The summary of an archive repeats those of its members.
            if let (Outcome::Converted(summary), None) = (&file.outcome, &file.member) {
                self.report.add_work(summary);
                self.work.note_progress();
            }
        })?;
        match reason_to_wait {
            Some(error) => Err(error),
            None => Ok(self),
        }
    }
}

/// Why nothing has been written for a whole object.
fn error_of(file: &FileOutcome) -> Option<&Error> {
    match &file.outcome {
        _ if file.member.is_some() => None,
        Outcome::Failed(error) | Outcome::Skipped(error) => Some(error),
        Outcome::Converted(_) | Outcome::Copied(_) | Outcome::Kept(_) => None,
    }
}
