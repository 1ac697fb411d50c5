//! The GPU as the engine sees it: opened at its first use, and again after a fault.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use polyrate_core::Result;
use polyrate_gpu::{Gpu, Options};

use crate::adapter::Adapter;

pub(crate) struct LazyDevice {
    options: Options,
    adapters: OnceLock<Vec<Adapter>>,
    opened: Mutex<Option<Arc<Gpu>>>,
}

impl LazyDevice {
    pub(super) fn new(options: Options) -> Self {
        Self {
            options,
            adapters: OnceLock::new(),
            opened: Mutex::default(),
        }
    }

    /// The machine's adapters, with the one that would be opened first.
    pub(super) fn adapters(&self) -> &[Adapter] {
        self.adapters.get_or_init(|| {
            let found = polyrate_gpu::adapters().into_iter();
            found
                .map(|adapter| Adapter {
                    name: adapter.name,
                    api: adapter.api,
                    driver: adapter.driver,
                    software: adapter.software,
                    float64: adapter.float64,
                })
                .collect()
        })
    }

    fn opened(&self) -> MutexGuard<'_, Option<Arc<Gpu>>> {
        self.opened.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A device that has had no fault so far.
    pub(crate) fn open(&self) -> Result<Arc<Gpu>> {
        let mut opened = self.opened();
        if let Some(gpu) = opened.as_ref()
            && gpu.check().is_ok()
        {
            return Ok(Arc::clone(gpu));
        }

        // A failed one is dropped first, so that its memory is free for the next.
        *opened = None;
        let gpu = Arc::new(Gpu::open(self.options)?);
        *opened = Some(Arc::clone(&gpu));
        Ok(gpu)
    }

    /// The device, if one has been opened.
    pub(crate) fn current(&self) -> Option<Arc<Gpu>> {
        self.opened().clone()
    }
}
