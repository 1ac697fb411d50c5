//! Takes one batch of tiles through the device.
//!
//! From the top down:
//!
//! | module | job |
//! |---|---|
//! | [`submission`] | Records a batch's copies and dispatches, submits them, and waits for them |
//! | [`batch`] | Places the tiles of a batch in the host's buffers |
//! | [`upload`] | Copies inputs that are not imported to mapped memory |
//! | [`deliver`] | Makes a tile's results the caller's |
//! | [`tile`] | Decides who converts a tile's samples, and whether they are imported |
//! | [`profiler`] | Times the steps of a submission |
//! | [`encode`] | Binds a program to real buffers, and records its dispatches |
//! | [`resources`] | What all calls on a device share |
//! | [`receipt`] | Proves that a submission ran to its end |
//! | [`report`] | Reads what the shaders have found in a tile |
//! | [`spot_check`] | Computes a few of the results again on the host |
//! | [`threads`] | The threads on which the host copies |

pub mod batch;
pub mod deliver;
pub mod encode;
pub mod profiler;
pub mod receipt;
pub mod report;
pub mod resources;
pub mod spot_check;
pub mod submission;
pub mod threads;
pub mod tile;
pub mod upload;
