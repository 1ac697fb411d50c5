//! The GPU as the engine sees it: opened at its first use, and again after a fault.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use polyrate_core::Result;
pub use polyrate_gpu::Adapter;
use polyrate_gpu::{Gpu, Options};

pub(crate) struct Device {
    options: Options,
    adapters: OnceLock<Vec<Adapter>>,
    open: Mutex<Option<Arc<Gpu>>>,
}

impl Device {
    pub(crate) fn new(options: Options) -> Self {
        Self {
            options,
            adapters: OnceLock::new(),
            open: Mutex::default(),
        }
    }

    pub(crate) fn adapters(&self) -> Vec<Adapter> {
        self.adapters.get_or_init(polyrate_gpu::adapters).clone()
    }

    /// A device that has had no fault so far.
    pub(crate) fn open(&self) -> Result<Arc<Gpu>> {
        let mut open = self.open.lock().unwrap_or_else(PoisonError::into_inner);
        // Dropped first, so that its memory is free for the next.
        open.take_if(|gpu| gpu.check().is_err());
        match &*open {
            Some(gpu) => Ok(Arc::clone(gpu)),
            None => Ok(Arc::clone(open.insert(Arc::new(Gpu::open(self.options)?)))),
        }
    }

    /// The device, if one has been opened.
    pub(crate) fn current(&self) -> Option<Arc<Gpu>> {
        self.open
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }
}
