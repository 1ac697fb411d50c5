//! Internal to polyrate: each operation straight from its definition, on one channel of `f64`.
//!
//! This is the oracle of the tests. It is written to be checked by eye against the formula above
//! each function, so it is slow, and it shares no code with the rest of the project. Its own test
//! compares it with values from SciPy. A wrong argument is a fault of a test, and panics.
//!
//! Throughout, `x` is the input and `t` its index, `y` is the output and `n` its index, and `h` is
//! a filter's taps.

mod complex;
mod decimate;
mod design;
mod dither;
mod equations;
mod fir;
mod fourier;
mod hold;
mod iir;
mod minimum_phase;
mod pad;
mod predict;
mod sampling;
mod spline;

pub use decimate::{Decimation, decimate_fir, decimate_iir};
pub use design::{interp_taps, kaiser, resample_taps, sinc, window, windowed_sinc};
pub use dither::{dithered, tpdf};
pub use fir::{interp, resample_kernel, resample_poly, upfirdn};
pub use fourier::fourier;
pub use hold::hold;
pub use minimum_phase::{minimum_phase, undelayed};
pub use pad::Padded;
pub use sampling::{downsample, upsample};
pub use spline::{broken_line, cubic_spline};
