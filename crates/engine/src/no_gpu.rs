//! The GPU backend of a build without the feature `gpu`: a machine that has no adapter.

use std::time::Duration;

use polyrate_core::{Precision, Progress, Result, refuse};
use polyrate_cpu::Cpu;

use crate::adapter::{Adapter, GpuStatus};
use crate::restartable::{Arrival, Offer, Restartable};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct GpuOptions;

pub(crate) struct GpuBackend;

impl GpuBackend {
    pub(crate) fn new(_: GpuOptions, _: Option<Duration>) -> Self {
        Self
    }

    pub(crate) fn adapters(&self) -> Vec<Adapter> {
        Vec::new()
    }

    pub(crate) fn status(&self) -> GpuStatus {
        GpuStatus {
            searched: true,
            ..GpuStatus::default()
        }
    }

    pub(crate) fn may_be_chosen(&self, _: Precision) -> bool {
        false
    }

    pub(crate) fn fallbacks(&self) -> u64 {
        0
    }

    pub(crate) fn run(
        &self,
        _: &Cpu,
        _: Precision,
        _: &mut [impl Restartable],
        _: Progress,
    ) -> Result<Offer> {
        refuse!(
            Unavailable,
            "polyrate was built without its feature `gpu`: turn that on, or use backend=auto or cpu"
        )
    }

    pub(crate) fn run_if_faster(
        &self,
        _: &Cpu,
        _: Precision,
        _: Arrival,
        _: &mut [impl Restartable],
        _: Progress,
    ) -> Result<Offer> {
        Ok(Offer::LeftToTheCpu)
    }
}
