//! A call that has been planned: it reserves what it needs, and runs.

use polyrate::Control;
use polyrate_convert::{Body, Conversion, Cost};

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
    /// What was reserved for planning. It holds the plan, and counts towards the work's memory.
    memory: Reservation,
    /// The size of `memory`.
    reserved_bytes: u64,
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
    pub fn new(conversion: Conversion, call: Call) -> Self {
        Self {
            conversion,
            call,
            memory: Reservation::default(),
            reserved_bytes: 0,
        }
    }

    /// Keeps the `bytes` of heavy `memory` that it was planned in.
    pub fn keep(&mut self, memory: Reservation, bytes: u64) {
        self.memory = memory;
        self.reserved_bytes = bytes;
    }

    /// Its cost, less the memory that it has already.
    pub fn remaining_cost(&self) -> Cost {
        let mut cost = self.cost();
        cost.memory = cost.memory.saturating_sub(self.reserved_bytes);
        cost
    }

    pub fn cost(&self) -> Cost {
        self.conversion.cost()
    }

    /// The weight of running it.
    pub fn weight(&self, admission: &Admission) -> Weight {
        let cost = self.cost();
        let is_light = self.call.weight() == Weight::Light
            && self.reserved_bytes == 0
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

        let mut memory = space.memory;
        memory.add(self.memory);
        Ok(match body {
            Body::Chunks(chunks) => CallAnswer::in_memory(chunks, &summary, memory),
            Body::File(file) => CallAnswer::in_file(file, &summary, space.disk),
        })
    }
}
