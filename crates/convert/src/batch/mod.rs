//! A *batch* is an archive of clips. It is answered in kind, and in the same order.

mod plan;
mod rename;
mod run;

pub(crate) use plan::ArchivePlan;
