//! Internal to polyrate: signals, ratios, filter design and plans. Data and maths only, with no
//! I/O, threads or devices. Depend on the `polyrate` crate instead; this one changes without notice.

mod cache;
mod control;
pub mod design;
mod dtype;
mod error;
mod fir;
pub mod gaps;
mod operation;
mod options;
mod parameter;
pub mod plan;
mod rate;
mod ratio;
mod real;
mod signal;
mod spec;
pub mod tile;
mod unwritten;

pub use cache::Cache;
pub use control::{Control, Progress};
pub use dtype::{Dtype, Sample, silence};
pub use error::{Error, ErrorKind, Result, quoted};
pub use fir::{Coefficients, Fir, Fixed, Kernel, chain_inputs};
pub use operation::{Operation, PARAMETERS};
pub use options::{Backend, Filter, Nan, Op, Pad, Phase, Quality, Window};
pub use parameter::{Kind, Parameter, Value};
pub use plan::{MAX_TAPS, PlanData, Work};
pub use rate::Rate;
pub use ratio::Ratio;
pub use real::{Precision, Real, Scalar};
pub use signal::{Signal, check_type};
pub use spec::{MAX_RANK, Order, Spec};
pub use unwritten::Unwritten;
