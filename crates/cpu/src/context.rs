//! What every kind of work runs with.

use polyrate_core::Progress;

use crate::memory::ScratchPool;
use crate::staging::Stager;
use crate::threads::Threads;

/// The resources of one call that computes in `T`.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a, T> {
    pub threads: &'a Threads,
    pub scratch: &'a ScratchPool<T>,
    pub stager: &'a Stager<T>,
    pub progress: Progress<'a>,
}
