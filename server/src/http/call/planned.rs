//! Plans a call within the server's limits, reserves what it needs, and runs it.

use polyrate::Control;
use polyrate_convert::{Body, Conversion, Cost, Limits};

use super::answer::{CallAnswer, stage_times};
use super::receive::Call;
use crate::http::problem::Problem;
use crate::http::service::{Admission, Reservation, Service, Weight};

/// Stops the work that runs under its control when whoever waits for that work has gone.
#[derive(Default)]
pub struct CancelOnDrop {
    pub control: Control,
}

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.control.cancel();
    }
}

/// A call that has been planned, and is within the server's limits.
pub struct PlannedCall {
    conversion: Conversion,
    call: Call,
}

/// The room that a call has to run in.
pub struct WorkSpace {
    /// For the output and scratch.
    memory: Reservation,
    /// For an output that is streamed to a temporary file.
    disk: Reservation,
}

impl WorkSpace {
    /// Waits briefly for the room that `cost` asks for.
    pub async fn reserve(
        admission: &Admission,
        cost: Cost,
        weight: Weight,
    ) -> Result<Self, Problem> {
        let disk = if cost.streamed {
            admission.disk_space(cost.output_bytes).await?
        } else {
            Reservation::default()
        };
        let memory = admission.work_memory(weight, cost.memory).await?;
        Ok(Self { memory, disk })
    }

    /// The same, if it is all memory and is free now.
    pub fn try_reserve(admission: &Admission, cost: Cost, weight: Weight) -> Option<Self> {
        if cost.streamed {
            return None;
        }
        Some(Self {
            memory: admission.try_work_memory(weight, cost.memory)?,
            disk: Reservation::default(),
        })
    }
}

impl PlannedCall {
    /// Plans a call that has just arrived, and refuses it if it is past a limit. It blocks.
    pub fn new(service: &Service, call: Call) -> Result<Self, Problem> {
        let limits = Limits {
            max_input: service.limits.max_body,
            max_output: service.limits.max_output,
            ..memory_limits(service, &call)
        };
        let planned = Self::within(service, call, &limits)?;

        let work = planned.cost().multiply_adds;
        let most = service.limits.max_work;
        if work > most {
            return Err(Problem::too_large(format!(
                "the work would take {work:.1e} multiply-adds, past the limit of {most:.1e} \
                 (--max-work): use a shorter filter, send the signal in pieces, or raise the limit"
            )));
        }
        Ok(planned)
    }

    /// Plans a stored job within this server's memory. It was held to the other limits when it was
    /// accepted, perhaps by another replica. It blocks.
    pub fn of_accepted_job(service: &Service, call: Call) -> Result<Self, Problem> {
        let limits = memory_limits(service, &call);
        Self::within(service, call, &limits)
    }

    fn within(service: &Service, call: Call, limits: &Limits) -> Result<Self, Problem> {
        let mut request = call.parameters.request.clone();
        if let Some(taps) = &call.taps {
            request.set_taps(&taps.content)?;
        }
        let conversion = Conversion::new(&service.engine, request, call.upload.input()?, limits)?;
        Ok(Self { conversion, call })
    }

    pub fn cost(&self) -> Cost {
        self.conversion.cost()
    }

    /// The weight of running it.
    pub fn weight(&self, admission: &Admission) -> Weight {
        let cost = self.cost();
        let is_light = self.call.weight() == Weight::Light
            && !cost.streamed
            && admission.is_light_work(cost.memory, cost.multiply_adds);
        if is_light {
            Weight::Light
        } else {
            Weight::Heavy
        }
    }

    /// Drops the plan, for a call that is to be stored and not run.
    pub fn into_call(self) -> Call {
        self.call
    }

    /// Does the work, and counts it in the metrics. It blocks.
    pub fn run(
        self,
        service: &Service,
        space: WorkSpace,
        control: &Control,
    ) -> polyrate_convert::Result<CallAnswer> {
        let (body, summary) = self.conversion.run(&std::env::temp_dir(), control)?;
        // Only now is the upload's memory free.
        drop(self.call);

        let metrics = &service.metrics;
        for (stage, time) in stage_times(&summary) {
            metrics.time_stage(stage, time);
        }
        metrics.count_samples(summary.backend, summary.samples);

        Ok(match body {
            Body::Chunks(chunks) => CallAnswer::in_memory(chunks, &summary, space.memory),
            Body::File(file) => CallAnswer::in_file(file, &summary, space.disk),
        })
    }
}

/// The limits that follow from the memory budget, and no others.
fn memory_limits(service: &Service, call: &Call) -> Limits {
    let budget = service.admission.budget;
    Limits {
        memory: budget.heavy_work() - call.upload.bytes_in_memory(),
        stream_above: budget.stream_above(),
        max_input: u64::MAX,
        max_output: u64::MAX,
    }
}
