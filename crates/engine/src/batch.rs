//! Runs many clips at once, so that they share threads and GPU dispatches.

use polyrate_core::{Backend, Control, ErrorKind, Precision, Progress, Result, Signal};

use crate::backends::Backends;
use crate::execution::{Execution, Output};
use crate::plan::Plan;
use crate::restartable::{Arrival, Offer};

/// A clip that is under way, or the error that ended it. One clip's error stops no other.
type Attempt<'a> = Result<Execution<'a>>;

pub(crate) fn execute(
    backends: &Backends,
    clips: &[(&Plan, &Signal)],
    control: &Control,
) -> Vec<Result<Output>> {
    let values = clips
        .iter()
        .map(|(plan, _)| plan.data.output_layout().values());
    let progress = Progress::start(control, values.fold(0, usize::saturating_add));
    let mut attempts = prepare(backends, clips, control);

    // Clips that ask for the same backend and precision go to the GPU together.
    for asked in [Backend::Gpu, Backend::Auto] {
        for precision in Precision::ALL {
            let belongs = |execution: &Execution| {
                let plan = execution.plan;
                !plan.stages().is_empty()
                    && plan.precision == precision
                    && backends.asked_for(plan) == asked
            };
            let mut group: Vec<_> = attempts
                .iter_mut()
                .filter(|attempt| attempt.as_ref().is_ok_and(belongs))
                .collect();
            if !group.is_empty() {
                offer_to_gpu(backends, asked, precision, &mut group, progress);
            }
        }
    }

    backends.cpu.for_each(attempts.iter_mut(), |attempt| {
        if let Ok(execution) = attempt
            && execution.ran_on.is_none()
            && let Err(error) = execution.run_on_cpu(&backends.cpu, progress)
        {
            *attempt = Err(error);
        }
    });
    attempts
        .into_iter()
        .map(|attempt| attempt?.finish())
        .collect()
}

/// Starts each clip. That may scan its samples, so it is shared between threads too.
fn prepare<'a>(
    backends: &Backends,
    clips: &[(&'a Plan, &'a Signal)],
    control: &Control,
) -> Vec<Attempt<'a>> {
    let mut attempts: Vec<Option<Attempt>> = clips.iter().map(|_| None).collect();
    backends.cpu.for_each(
        attempts.iter_mut().zip(clips),
        |(attempt, (plan, signal))| {
            *attempt = Some(
                control
                    .check()
                    .and_then(|()| Execution::new(&plan.data, signal, &backends.cpu, control)),
            );
        },
    );
    attempts.into_iter().flatten().collect()
}

/// Offers a `group` of clips, none of which has failed, to the GPU, and records what came of it.
fn offer_to_gpu(
    backends: &Backends,
    asked: Backend,
    precision: Precision,
    group: &mut [&mut Attempt],
    progress: Progress,
) {
    let mut executions: Vec<&mut Execution> = group
        .iter_mut()
        .filter_map(|attempt| attempt.as_mut().ok())
        .collect();
    match backends.offer_to_gpu(asked, precision, Arrival::Whole, &mut executions, progress) {
        Ok(Offer::LeftToTheCpu) => {}
        Ok(Offer::Done { on_gpu }) => {
            for (index, execution) in executions.into_iter().enumerate() {
                let backend = if index < on_gpu {
                    Backend::Gpu
                } else {
                    Backend::Cpu
                };
                execution.ran_on = Some(backend);
            }
        }
        // One clip's samples are at fault: halve the group until it is found.
        Err(error) if error.kind() == ErrorKind::Signal && group.len() > 1 => {
            for half in group.chunks_mut(group.len().div_ceil(2)) {
                offer_to_gpu(backends, asked, precision, half, progress);
            }
        }
        Err(error) => {
            for attempt in group {
                **attempt = Err(error.clone());
            }
        }
    }
}
