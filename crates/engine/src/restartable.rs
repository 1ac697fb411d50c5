//! Work that one backend can take over from another.

use polyrate_core::tile::FirTask;

/// How work reaches the engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arrival {
    /// As whole signals.
    Whole,
    /// As a block of a stream, which may have a deadline and must not wait for a GPU to be set up.
    StreamBlock,
}

/// FIR work that can be started again from the beginning, as after a fault of the GPU.
pub(crate) trait Restartable {
    /// The whole work. Nothing that an earlier task has stored or counted remains valid.
    fn restart(&mut self) -> FirTask<'_>;
}

impl<R: Restartable> Restartable for &mut R {
    fn restart(&mut self) -> FirTask<'_> {
        R::restart(self)
    }
}
