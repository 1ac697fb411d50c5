//! Internal to polyrate: runs plans on the CPU or the GPU, whole or as a stream. Depend on the
//! `polyrate` crate instead; this one changes without notice.

mod adapter;
mod backends;
mod batch;
mod density;
mod engine;
mod execution;
#[cfg(feature = "gpu")]
mod gpu;
#[cfg(not(feature = "gpu"))]
#[path = "no_gpu.rs"]
mod gpu;
mod hold;
#[cfg(feature = "gpu")]
mod hooks;
mod plan;
mod prediction;
mod restartable;
mod stream;
mod time_grid;
mod uneven;

pub use adapter::{Adapter, GpuStatus};
pub use engine::{Engine, EngineBuilder};
pub use execution::Output;
pub use plan::{Plan, Stage};
#[cfg(feature = "gpu")]
pub use polyrate_gpu::{Limits as GpuLimits, Options as GpuOptions};
pub use stream::Stream;
pub use time_grid::UnevenInput;
pub use uneven::UnevenStream;
