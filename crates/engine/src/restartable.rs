//! Work that one backend can take over from another.

use polyrate_core::tile::FirTask;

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
