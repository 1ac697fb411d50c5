//! The memory that work by reference gets. What an object needs shows only once it is planned, so
//! it is tried with the usual amount first, and with more for as long as that is too little.

use polyrate_convert::{Converter, Error};

use super::request::{ReferencedWork, usual_memory};
use crate::http::problem::Problem;
use crate::http::service::{Service, Weight};

/// What planning one object may usually take, since many are planned at once.
const USUAL_PLANNING_MEMORY: u64 = 8 << 20;
/// Each try gets this many times the memory of the last, so there are at most three.
const GROWTH: u64 = 4;

/// The memory of one try.
#[derive(Clone, Copy)]
pub struct Allowance {
    bytes: u64,
    /// The most that there is.
    all_bytes: u64,
    /// Whether many objects share it. At later tries, one object has it at a time.
    is_first: bool,
}

impl Allowance {
    /// That of the first try.
    pub fn usual(service: &Service) -> Self {
        Self {
            bytes: usual_memory(service),
            all_bytes: service.admission.budget.heavy_work(),
            is_first: true,
        }
    }

    fn can_grow(self) -> bool {
        self.is_first || self.bytes < self.all_bytes
    }

    /// Whether the next try may avoid `error`.
    pub fn is_cause_of(self, error: &Error) -> bool {
        error.is_past_memory_limit() && self.can_grow()
    }

    /// That of the next try.
    pub fn grown(self) -> Self {
        Self {
            bytes: self.bytes.saturating_mul(GROWTH).min(self.all_bytes),
            is_first: false,
            ..self
        }
    }

    /// Reserves the memory, and runs `convert` with a converter that keeps within it.
    pub async fn run<T: Send + 'static>(
        self,
        service: &Service,
        work: &ReferencedWork,
        convert: impl FnOnce(Converter) -> T + Send + 'static,
    ) -> Result<T, Problem> {
        let mut converter = work.converter(self.bytes);
        if self.can_grow() {
            converter.request.expect_more_memory();
        }

        let admission = &service.admission;
        let _beside_others;
        let _alone;
        if self.is_first {
            (converter.request).limit_planning_memory(USUAL_PLANNING_MEMORY);
            _beside_others = admission.work_by_reference.read().await;
        } else {
            _alone = admission.work_by_reference.write().await;
        }

        let memory = admission.work_memory(Weight::Heavy, self.bytes).await?;
        Ok(memory.hold_during(move || convert(converter)).await?)
    }
}
