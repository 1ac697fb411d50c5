//! One polyphase stage: where each output lies in the input, and its coefficients.

mod coefficients;
mod stage;

pub use coefficients::Coefficients;
pub(crate) use coefficients::fits_a_table;
pub use stage::{Fir, Fixed, Prototype, chain_inputs};
