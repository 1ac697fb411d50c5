//! Internal to polyrate: signals, ratios, filter design and plans. Data and maths only, with no
//! I/O, threads or devices. Depend on the `polyrate` crate instead; this one changes without
//! notice.
//!
//! To read it in the order of a call: an [`Operation`] and a [`Spec`] make a [`PlanData`], whose
//! [`Fir`] stages get their coefficients from [`design`], and a backend runs them [`tile`] by tile.

mod cache;
mod channel_list;
mod control;
pub mod design;
mod dtype;
mod error;
mod fir;
pub mod gaps;
mod hold;
pub mod lending;
mod mix;
mod op;
mod operation;
mod options;
pub mod plan;
mod predict;
mod rate;
mod ratio;
mod real;
mod signal;
mod silence;
mod spec;
mod survey;
pub mod tile;
mod value;
mod vectorised;
mod words;

pub use cache::Cache;
pub use channel_list::{ChannelList, ChannelRange};
pub use control::{Control, Progress};
pub use dtype::{Dtype, Sample, ScalarType};
pub use error::{Error, ErrorKind, Result, quoted};
pub use fir::{
    CUBIC_TERMS, Coefficients, Fir, Fixed, Folding, MAX_TRANSFORM_POINTS, Prototype, chain_inputs,
    max_transform_points,
};
pub use hold::{HOLD_WINDOW, HeldChannel, Hold, Instants};
pub use mix::Mix;
pub use op::Op;
pub use operation::{Operation, PARAMETERS, Parameter, UnevenSettings};
pub use options::{
    Backend, Dither, Filter, Gaps, Nan, Pad, Phase, PhaseResponse, Quality, Uneven, Window,
};
pub use plan::{MAX_TAPS, PlanData, Work};
pub use predict::Predictor;
pub use rate::Rate;
pub use ratio::Ratio;
pub use real::{Precision, Real, Scalar};
pub use signal::{Signal, check_type};
pub use silence::{Silence, SilenceWatch};
pub use spec::{MAX_RANK, Order, Spec};
pub use survey::{TimeBurst, TimeStep, TimeSurvey};
pub use value::{Kind, Value};
pub use vectorised::vectorised;
