//! Plans a call within the memory budget.
//!
//! Planning mostly takes little memory, but long taps or an archive's index may take many times the
//! size of the body, and how much is known only afterwards. So the first try gets a small allowance
//! for which nothing is reserved. A call that needs more is tried again with more, reserved first.

use std::sync::Arc;

use polyrate_convert::size::Size;
use polyrate_convert::{Conversion, Limits};
use tokio::task::spawn_blocking;

use super::planned::PlannedCall;
use super::receive::Call;
use crate::http::problem::Problem;
use crate::http::service::{Reservation, Service, Weight};

/// The allowance of the first try. Only as many calls are planned at once as there are permits.
const UNRESERVED_BYTES: u64 = 1 << 20;
/// Each try gets this many times the last one's allowance, or more if that is known to be needed.
/// So there are only a few.
const GROWTH: u64 = 4;

/// Which limits a call is held to.
#[derive(Clone, Copy)]
enum CallOrigin {
    /// It has just arrived, and is held to all of them.
    Client,
    /// It was held to them when it was accepted, perhaps by another replica. Only memory is left.
    JobStore,
}

/// A call that is still to be planned.
pub struct UnplannedCall {
    call: Call,
    origin: CallOrigin,
    /// What planning may take.
    allowance: u64,
    /// As much memory, except at the first try.
    memory: Option<Reservation>,
}

/// How one try ended.
pub enum PlanningTry {
    Planned(Box<PlannedCall>),
    NeedsMemory(Box<UnplannedCall>),
}

/// Plans a call that has just arrived, and refuses it if it is past a limit. `permit` is held
/// until the planning ends, even if the caller stops waiting for it.
pub async fn plan_new_call(
    service: &Arc<Service>,
    call: Call,
    permit: Reservation,
) -> Result<PlannedCall, Problem> {
    let unplanned = UnplannedCall::from_client(call);
    unplanned.plan(service, &Arc::new(permit)).await
}

/// Plans a stored job within this server's memory.
pub async fn plan_accepted_job(service: &Arc<Service>, call: Call) -> Result<PlannedCall, Problem> {
    let unplanned = UnplannedCall {
        origin: CallOrigin::JobStore,
        ..UnplannedCall::from_client(call)
    };
    unplanned.plan(service, &Arc::default()).await
}

impl UnplannedCall {
    pub fn from_client(call: Call) -> Self {
        Self {
            call,
            origin: CallOrigin::Client,
            allowance: UNRESERVED_BYTES,
            memory: None,
        }
    }

    /// Tries until the allowance is enough. Each try holds `permit`.
    pub async fn plan(
        mut self,
        service: &Arc<Service>,
        permit: &Arc<Reservation>,
    ) -> Result<PlannedCall, Problem> {
        loop {
            if self.allowance > UNRESERVED_BYTES {
                let memory = service.admission.work_memory(Weight::Heavy, self.allowance);
                self.memory = Some(memory.await?);
            }
            let service = service.clone();
            let permit = permit.clone();
            let one_try = spawn_blocking(move || {
                let _held = permit;
                self.try_plan(&service)
            });
            match one_try.await?? {
                PlanningTry::Planned(planned) => return Ok(*planned),
                PlanningTry::NeedsMemory(unplanned) => self = *unplanned,
            }
        }
    }

    /// One try. It blocks.
    pub fn try_plan(self, service: &Service) -> Result<PlanningTry, Problem> {
        let limits = self.limits(service);
        let can_have_more = self.allowance < limits.memory;

        // A file of taps is read whole.
        if self.call.taps_size() > self.allowance {
            if can_have_more {
                let needed = self.call.taps_size();
                return Ok(self.with_more_allowance(needed, &limits));
            }
            return Err(Problem::too_large(format!(
                "`taps` is past its limit of {}, which follows from --memory: use a shorter filter",
                Size(self.allowance)
            )));
        }
        let taps = match &self.call.taps {
            Some(taps) => Some(taps.read_whole()?),
            None => None,
        };

        let conversion = match self.convert(service, taps.as_deref(), &limits) {
            Ok(conversion) => conversion,
            Err(error) if error.needs_memory() && can_have_more => {
                let needed = error.needed_memory().unwrap_or(0);
                return Ok(self.with_more_allowance(needed, &limits));
            }
            Err(error) => return Err(error.into()),
        };

        let mut planned = PlannedCall::new(conversion, self.call);
        if let Some(memory) = self.memory {
            planned.keep(memory, self.allowance);
        }
        Ok(PlanningTry::Planned(Box::new(planned)))
    }

    fn convert(
        &self,
        service: &Service,
        taps: Option<&[u8]>,
        limits: &Limits,
    ) -> polyrate_convert::Result<Conversion> {
        let mut request = self.call.parameters.request.clone();
        request.limit_planning_memory(self.allowance);
        match self.origin {
            CallOrigin::Client => request.limit_work(service.limits.max_work),
            CallOrigin::JobStore => {}
        }
        if let Some(taps) = taps {
            request.set_taps(taps)?;
        }
        Conversion::new(&service.engine, request, self.call.upload.input()?, limits)
    }

    /// The memory of the last try is given back, so that no call waits for more while it has some.
    fn with_more_allowance(self, needed: u64, limits: &Limits) -> PlanningTry {
        let wanted = self.allowance.saturating_mul(GROWTH).max(needed);
        PlanningTry::NeedsMemory(Box::new(Self {
            allowance: wanted.min(limits.memory),
            memory: None,
            ..self
        }))
    }

    fn limits(&self, service: &Service) -> Limits {
        let budget = service.admission.budget;
        let of_memory = Limits {
            memory: budget.work_beside(self.call.bytes_in_memory()),
            stream_above: budget.stream_above(),
            max_input: u64::MAX,
            max_output: u64::MAX,
        };
        match self.origin {
            CallOrigin::JobStore => of_memory,
            CallOrigin::Client => Limits {
                max_input: service.limits.max_body,
                max_output: service.limits.max_output,
                ..of_memory
            },
        }
    }
}
