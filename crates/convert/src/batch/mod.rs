//! A *batch* is an archive of clips. It is answered in kind, and in the same order.
//!
//! The archive is walked three times, and never is more than a chunk of its members held: `survey`
//! checks its limits, `plan` finds every fault that a header shows and the cost, and `run`
//! converts.

mod chunks;
mod keys;
mod links;
mod member;
mod names;
mod plan;
mod run;
mod survey;
mod write;

pub(crate) use member::has_signal;
pub(crate) use plan::ArchivePlan;
