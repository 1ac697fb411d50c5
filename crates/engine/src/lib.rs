//! Internal to polyrate: runs plans on the CPU or the GPU, whole or as a stream. Depend on the
//! `polyrate` crate instead; this one changes without notice.

mod choice;
mod device;
mod engine;
mod hooks;
mod plan;
mod stream;
mod task;

pub use device::Adapter;
pub use engine::{Engine, EngineBuilder, Output};
pub use plan::{Plan, Stage};
#[doc(hidden)]
pub use polyrate_gpu::{Limits as GpuLimits, Options as GpuOptions};
pub use stream::Stream;
