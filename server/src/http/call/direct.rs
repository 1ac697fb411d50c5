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
use super::receive::Call;
use crate::http::problem::Problem;
use crate::http::service::{Reservation, Service, TimedStage};

/// How the first trip to another thread ended.
enum FirstTrip {
    Answered(CallAnswer),
    /// The call must wait for room, or for a permit of another weight.
    MustWait {
        planned: Box<PlannedCall>,
        permit: Reservation,
    },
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
        FirstTrip::MustWait {
            planned,
            mut permit,
        } => {
            let began = Instant::now();
            let weight = planned.weight(admission);
            if weight != guessed_weight {
                drop(permit);
                permit = admission.permit_to_compute(weight).await?;
            }
            let space = WorkSpace::reserve(admission, planned.cost(), weight).await?;
            queued += began.elapsed();

            let service = service.clone();
            let control = guard.control.clone();
            let run = move || planned.run(&service, space, &control);
            permit.hold_during(run).await??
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
    let planned = PlannedCall::new(service, call)?;

    if planned.weight(admission) == weight
        && let Some(space) = WorkSpace::try_reserve(admission, planned.cost(), weight)
    {
        return Ok(FirstTrip::Answered(planned.run(service, space, control)?));
    }
    let planned = Box::new(planned);
    Ok(FirstTrip::MustWait { planned, permit })
}
