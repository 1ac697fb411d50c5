//! Work that one backend can take over from another.

use polyrate_core::Result;
use polyrate_core::tile::FirTask;

/// How work reaches the engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arrival {
    /// As whole signals.
    Whole,
    /// As a block of a stream.
    StreamBlock,
}

/// What became of work that was offered to the GPU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Offer {
    /// All of it is done, and so many of its first tasks have had a part on the GPU.
    #[cfg_attr(
        not(feature = "gpu"),
        expect(dead_code, reason = "nothing takes an offer")
    )]
    Done {
        on_gpu: usize,
    },
    LeftToTheCpu,
}

/// FIR work that can be started again from the beginning, as after a fault of the GPU.
pub(crate) trait Restartable {
    /// The whole work. Nothing that an earlier task has stored or counted remains valid.
    fn restart(&mut self) -> FirTask<'_>;

    /// Moves the output to new memory, if a device that was not waited for may still write to it.
    #[cfg_attr(not(feature = "gpu"), allow(dead_code, reason = "there is no device"))]
    fn leave_device_behind(&mut self) -> Result<()>;
}

impl<R: Restartable> Restartable for &mut R {
    fn restart(&mut self) -> FirTask<'_> {
        R::restart(self)
    }

    fn leave_device_behind(&mut self) -> Result<()> {
        R::leave_device_behind(self)
    }
}
