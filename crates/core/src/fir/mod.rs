//! One polyphase stage: where each output lies in the input, and its coefficients.

mod coefficients;
mod folding;
mod stage;
mod transforms;

pub(crate) use coefficients::fits_a_table;
pub use coefficients::{CUBIC_TERMS, Coefficients};
pub use folding::Folding;
pub use stage::{Fir, Fixed, Prototype, chain_inputs};
pub(crate) use transforms::rough_part;
pub use transforms::{MAX_TRANSFORM_POINTS, max_transform_points};
