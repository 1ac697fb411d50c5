//! Takes one batch of tiles through the device.
//!
//! From the top down:
//!
//! | module | job |
//! |---|---|
//! | [`submission`] | Uploads a batch, submits its dispatches, and reads the results back |
//! | [`profiler`] | Times those steps |
//! | [`encode`] | Binds a program to real buffers, and records its dispatches |
//! | [`resources`] | What all calls on a device share |
//! | [`receipt`] | Proves that a submission ran to its end |
//! | [`staging`] | Copies the caller's samples to mapped memory, and the results from it |
//! | [`spot_check`] | Computes a few of the results again on the host |
//! | [`pack`] | Gives the samples of a region as bytes, in the order of the device's buffers |

pub mod encode;
pub mod pack;
pub mod profiler;
pub mod receipt;
pub mod resources;
pub mod spot_check;
pub mod staging;
pub mod submission;
