//! Runs a call whose client is waiting for the answer.
//!
//! A call needs a permit before it can be planned, but its true weight is known only from its plan.
//! So it gets a permit by the size of its body. Mostly that guess holds and its memory is free, and
//! it is then planned and run in one trip to another thread.

use std::sync::Arc;
use std::time::Instant;

use polyrate::Control;
use tokio::task::spawn_blocking;

use super::answer::CallAnswer;
use super::planned::{CancelOnDrop, PlannedCall, WorkSpace};
use super::planning::{PlanningTry, UnplannedCall};
use super::receive::Call;
use crate::http::problem::Problem;
use crate::http::service::{Reservation, Service, TimedStage, Weight};

/// How the first trip to another thread ended.
enum FirstTrip {
    Answered(CallAnswer),
    /// The call must wait for room to be planned or run in, or for a permit of another weight.
    MustWait {
        planning: PlanningTry,
        permit: Reservation,
    },
}

/// A call with all that it needs to run.
struct AdmittedCall {
    planned: PlannedCall,
    permit: Arc<Reservation>,
    space: WorkSpace,
}

/// Plans and runs `call`. Dropping the future, as when the client leaves, stops the work.
pub async fn answer_directly(service: Arc<Service>, call: Call) -> Result<CallAnswer, Problem> {
    let admission = &service.admission;
    let guard = CancelOnDrop::default();
    let guessed_weight = call.weight();

    let began = Instant::now();
    let permit = admission.permit_to_compute(guessed_weight).await?;
    let mut queued = began.elapsed();

    let first_trip = spawn_blocking({
        let service = service.clone();
        let control = guard.control.clone();
        move || plan_and_try_to_run(&service, call, permit, &control)
    });
    let answer = match first_trip.await?? {
        FirstTrip::Answered(answer) => answer,
        FirstTrip::MustWait { planning, permit } => {
            let began = Instant::now();
            let admitted = admit(&service, planning, permit, guessed_weight).await?;
            let AdmittedCall {
                planned,
                permit,
                space,
            } = admitted;
            queued += began.elapsed();

            let service = service.clone();
            let control = guard.control.clone();
            let run = move || {
                let _held = permit;
                planned.run(&service, space, &control)
            };
            spawn_blocking(run).await??
        }
    };
    service.metrics.time_stage(TimedStage::Queue, queued);
    Ok(answer)
}

/// `permit` is for the weight of the call's body. It blocks.
fn plan_and_try_to_run(
    service: &Service,
    call: Call,
    permit: Reservation,
    control: &Control,
) -> Result<FirstTrip, Problem> {
    let admission = &service.admission;
    let weight = call.weight();
    let planning = UnplannedCall::from_client(call).try_plan(service)?;
    let PlanningTry::Planned(planned) = planning else {
        return Ok(FirstTrip::MustWait { planning, permit });
    };

    if planned.weight(admission) == weight
        && let Some(space) = WorkSpace::try_reserve(admission, planned.remaining_cost(), weight)
    {
        return Ok(FirstTrip::Answered(planned.run(service, space, control)?));
    }
    let planning = PlanningTry::Planned(planned);
    Ok(FirstTrip::MustWait { planning, permit })
}

/// Waits for what the first trip lacked. `permit` is for `guessed_weight`.
async fn admit(
    service: &Arc<Service>,
    planning: PlanningTry,
    mut permit: Reservation,
    guessed_weight: Weight,
) -> Result<AdmittedCall, Problem> {
    let admission = &service.admission;
    let weight = match &planning {
        PlanningTry::Planned(planned) => planned.weight(admission),
        PlanningTry::NeedsMemory(_) => Weight::Heavy,
    };
    if weight != guessed_weight {
        drop(permit);
        permit = admission.permit_to_compute(weight).await?;
    }

    let permit = Arc::new(permit);
    let planned = match planning {
        PlanningTry::Planned(planned) => *planned,
        PlanningTry::NeedsMemory(unplanned) => unplanned.plan(service, &permit).await?,
    };
    let space = WorkSpace::reserve(admission, planned.remaining_cost(), weight).await?;
    Ok(AdmittedCall {
        planned,
        permit,
        space,
    })
}
