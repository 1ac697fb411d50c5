//! polyrate and rubato behind a C interface, which `peers/native.py` loads.
//!
//! One Python process can then time them beside the other peers, on the same arrays. A wrong
//! argument is a fault of the benchmark, so it aborts.

#![expect(unsafe_code, reason = "a C interface has raw pointers and fixed names")]

mod clips;
mod peak;
mod polyrate;
mod rubato;
