//! How `auto` chooses between the CPU, the GPU and both.
//!
//! | module | job |
//! |---|---|
//! | [`experience`] | Corrects the estimates by what real calls have taken, and makes the choice |
//! | [`probes`] | Measures both backends, once |
//! | [`costs`] | Estimates the time of a load from those measurements |
//! | [`load`] | The size of some work |

pub(super) mod costs;
pub(super) mod experience;
pub(super) mod load;
pub(super) mod probes;
