//! Converts one object, or the objects of one share, within the server's memory budget.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use futures_util::TryStreamExt;
use polyrate::Control;
use polyrate_convert::{
    Converter, Error, ErrorKind, FileOutcome, FolderPart, Outcome, Place, RunOptions,
};
use polyrate_jobs::{Id, JobState, Lease};
use polyrate_storage::{ListedObject, Listing};
use tokio::time::sleep;

use super::report::JobReport;
use super::request::{ReferencedWork, usual_memory};
use super::share::Share;
use crate::http::problem::Problem;
use crate::http::service::{Service, Weight};

/// What planning one object may usually take, since many are planned at once.
const USUAL_PLANNING_MEMORY: u64 = 8 << 20;
/// How soon a share stops once its job has been deleted.
const WATCH_PERIOD: Duration = Duration::from_millis(250);

/// How much of the budget some work gets.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Allowance {
    Usual,
    All,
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
            report.add_work(&summary);
            Ok::<_, Error>(report)
        }
    };

    let mut result = with_memory(service, &work, Allowance::Usual, convert.clone()).await?;
    if matches!(&result, Err(error) if error.kind() == ErrorKind::Limit) {
        result = with_memory(service, &work, Allowance::All, convert).await?;
    }
    let report = result.map_err(|error| work.problem(error))?;
    report.count_in(&service.metrics);
    Ok(report)
}

/// Converts the leased share, unless the job that it is part `of` is deleted first.
pub async fn convert_share(
    service: &Arc<Service>,
    lease: &dyn Lease,
    of: Id,
    work: ReferencedWork,
    control: &Control,
) -> Result<JobReport, Problem> {
    if !has_ended(service, of).await {
        let chunks: Vec<_> = lease.input().await?.try_collect().await?;
        let share = Share::from_json(&chunks.concat())?;
        let job_ends = async {
            while !has_ended(service, of).await {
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
    for allowance in [Allowance::Usual, Allowance::All] {
        let pass = move |converter| run.pass(&converter, allowance);
        let result = with_memory(service, &work, allowance, pass).await?;
        run = result.map_err(|error| work.problem(error))?;
        if run.too_large.is_empty() {
            break;
        }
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
    /// The objects for which the usual memory was too little.
    too_large: HashSet<PathBuf>,
}

impl ShareRun {
    /// Converts all objects with the usual memory, or those for which that was too little with all
    /// of it. It fails if the share is to be tried again later. It blocks.
    fn pass(mut self, converter: &Converter, allowance: Allowance) -> Result<Self, Error> {
        let from = Place::Object(self.work.source.clone());
        let to = Place::Object(self.work.destination.clone());
        if allowance == Allowance::All {
            // With all that have the same stem, whose outputs they must not replace.
            let stems = self.too_large.iter().map(|name| name.with_extension(""));
            let stems: HashSet<_> = stems.collect();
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
            if allowance == Allowance::All && !self.too_large.contains(name) {
                return;
            }
            match error_of(&file) {
                Some(error) if self.work.waits_out(error) => reason_to_wait = Some(error.clone()),
                Some(error)
                    if error.kind() == ErrorKind::Limit && allowance == Allowance::Usual =>
                {
                    self.too_large.insert(name.into());
                }
                Some(_) | None => self.report.add(&file),
            }
            // The summary of an archive repeats those of its members.
            if let (Outcome::Converted(summary), None) = (&file.outcome, &file.member) {
                self.report.add_work(summary);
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

/// Reserves memory, and runs `convert` with a converter that keeps within it.
async fn with_memory<T: Send + 'static>(
    service: &Service,
    work: &ReferencedWork,
    allowance: Allowance,
    convert: impl FnOnce(Converter) -> T + Send + 'static,
) -> Result<T, Problem> {
    let bytes = match allowance {
        Allowance::Usual => usual_memory(service),
        Allowance::All => service.admission.budget.heavy_work(),
    };
    let mut converter = work.converter(service, bytes);
    if allowance == Allowance::Usual {
        converter
            .request
            .limit_planning_memory(USUAL_PLANNING_MEMORY);
    }
    let memory = service.admission.work_memory(Weight::Heavy, bytes).await?;
    Ok(memory.hold_during(move || convert(converter)).await?)
}

/// Whether `job` is known to have ended, or to be gone.
pub async fn has_ended(service: &Service, job: Id) -> bool {
    match service.store.status(job).await {
        Ok(Some(status)) => matches!(status.state, JobState::Done | JobState::Failed(_)),
        Ok(None) => true,
        Err(_) => false,
    }
}
