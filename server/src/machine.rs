//! What this machine computes on, as JSON. The command line and the HTTP API both print it.

use std::fmt;

use polyrate::{Adapter, Engine};
use schemars::JsonSchema;
use serde::Serialize;

/// The program's release, and the devices that an engine can use.
#[derive(Serialize)]
pub struct MachineDocument {
    /// The one that `backend=gpu` would use comes first.
    pub adapters: Vec<AdapterDocument>,
    /// The CPU's instruction set.
    pub simd: &'static str,
    pub threads: usize,
    pub version: &'static str,
}

/// A GPU, or a program that stands in for one.
#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
pub struct AdapterDocument {
    /// The graphics API that reaches it.
    pub api: String,
    /// The driver and its version.
    pub driver: String,
    /// Whether it can compute in double precision.
    pub float64: bool,
    /// The name that its driver gives it.
    pub name: String,
    /// Whether it runs on the CPU.
    pub software: bool,
}

impl MachineDocument {
    /// It loads the GPU drivers, which blocks.
    pub fn of(engine: &Engine) -> Self {
        let adapters = engine.adapters().into_iter();
        Self {
            adapters: adapters.map(AdapterDocument::of).collect(),
            simd: engine.simd(),
            threads: engine.threads(),
            version: env!("CARGO_PKG_VERSION"),
        }
    }
}

impl AdapterDocument {
    fn of(adapter: Adapter) -> Self {
        Self {
            api: adapter.api,
            driver: adapter.driver,
            float64: adapter.float64,
            name: adapter.name,
            software: adapter.software,
        }
    }
}

impl fmt::Display for AdapterDocument {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({}, {})", self.name, self.api, self.driver)
    }
}
