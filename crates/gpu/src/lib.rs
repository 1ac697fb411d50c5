//! Internal to polyrate: FIR stages on the GPU, through wgpu. Depend on the `polyrate` crate
//! instead; this one changes without notice.
//!
//! The crate has layers, and each imports only from those below it:
//!
//! ```text
//! gpu       `Gpu`, which the engine calls
//! route     cuts tasks into tiles, and collects tiles into batches
//! submit    imports or copies a batch, submits its dispatches and delivers the results
//! layout    turns tiles into dispatches, as plain data    device    adapter, buffers, pipelines
//! ```
//!
//! `layout` knows nothing of wgpu or of sample values, and `device` nothing of signals.

mod device;
mod gpu;
mod layout;
mod route;
mod submit;

pub use device::adapter::GpuAdapter;
pub use device::counters::HostCounts;
pub use device::fault::FaultKind;
pub use device::injection::{FaultSwitch, InjectedFault};
pub use device::transfer::TransferRoute;
pub use gpu::{Gpu, Options, adapters};
pub use layout::limits::{Limits, staged_batches};
pub use route::batcher::min_imported_bytes;
pub use submit::profiler::Timing;
pub use submit::threads::{CallingThread, HostJob, HostThreads};
