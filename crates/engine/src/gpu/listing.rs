//! The machine's adapters, listed once and on a thread of their own, since a driver can hang there.

use std::sync::Arc;
use std::time::Instant;

use polyrate_gpu::{GpuAdapter, Options};

use super::monitor::Monitor;
use crate::adapter::Adapter;

impl Adapter {
    pub(super) fn from_gpu(adapter: &GpuAdapter) -> Self {
        Self {
            name: adapter.name.clone(),
            api: adapter.api.clone(),
            driver: adapter.driver.clone(),
            software: adapter.software,
            float64: adapter.float64,
        }
    }
}

#[derive(Default)]
pub(super) struct AdapterListing {
    state: Arc<Monitor<ListingState>>,
}

#[derive(Default)]
struct ListingState {
    started: Option<Instant>,
    adapters: Option<Vec<Adapter>>,
}

impl AdapterListing {
    /// The adapters, with the one that would be opened first. `None` if the driver has not listed
    /// them within its time-out, which counts from the first call.
    pub(super) fn get(&self, options: &Options) -> Option<Vec<Adapter>> {
        let mut state = self.state.lock();
        if state.started.is_none() {
            self.start(options.clone()).ok()?;
        }
        let started = *state.started.get_or_insert_with(Instant::now);

        let patience = options.driver_timeout.saturating_sub(started.elapsed());
        let state = self
            .state
            .wait_while(state, patience, |state| state.adapters.is_none());
        state.adapters.clone()
    }

    /// The adapters, if they have been listed.
    pub(super) fn known(&self) -> Option<Vec<Adapter>> {
        self.state.lock().adapters.clone()
    }

    fn start(&self, options: Options) -> std::io::Result<()> {
        let state = Arc::clone(&self.state);
        let thread = std::thread::Builder::new().name("polyrate-gpus".to_owned());
        thread.spawn(move || {
            let found = polyrate_gpu::adapters(&options);
            let adapters = found.iter().map(Adapter::from_gpu).collect();
            state.update(|state| state.adapters = Some(adapters));
        })?;
        Ok(())
    }
}
