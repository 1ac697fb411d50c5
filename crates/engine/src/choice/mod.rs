//! Chooses between the GPU and the CPU.
//!
//! Finding a GPU and measuring it takes about a second, so `auto` does it only once it has been
//! given about a second of work, and on the thread of a large call. Other calls stay on the CPU meanwhile.

mod costs;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use polyrate_core::tile::FirTask;
use polyrate_core::{Backend, ErrorKind, Precision, Progress, Result};

use self::costs::{Cost, Costs, Load, PROBE_SAMPLES};
use crate::engine::Shared;

/// The nominal seconds of the smallest call that may have to wait for the measuring.
const LARGE: f64 = 0.01;
/// The nominal seconds of such calls after which it is done.
const WORTHWHILE: f64 = 1.0;
/// How long `auto` leaves a GPU alone that has failed twice running.
const REST: Duration = Duration::from_secs(30);

/// FIR work that can be started again from the beginning.
pub(crate) trait Feed {
    /// The work, with nothing yet counted as clipped.
    fn job(&mut self) -> FirTask<'_>;
}

/// What `auto` has learnt.
#[derive(Default)]
pub(crate) struct Choice {
    /// For each precision, once measured. `None` if no real GPU has it.
    costs: [OnceLock<Option<Costs>>; 2],
    /// The nominal seconds of large calls so far. Whoever measures holds the lock.
    unmeasured: Mutex<f64>,
    /// The faults since the last success, and when the latest was.
    faults: Mutex<Option<(u32, Instant)>>,
    pub fallbacks: AtomicU64,
}

impl Choice {
    fn faults(&self) -> MutexGuard<'_, Option<(u32, Instant)>> {
        self.faults.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn note_fault(&self) {
        let mut faults = self.faults();
        *faults = Some((
            faults.map_or(1, |(count, _)| count.saturating_add(1)),
            Instant::now(),
        ));
    }

    fn is_resting(&self) -> bool {
        self.faults()
            .is_some_and(|(count, latest)| count >= 2 && latest.elapsed() < REST)
    }
}

impl Shared {
    /// Runs `feeds`, which all have stages, on the GPU if `backend` says so. Returns false if they
    /// are left for the CPU; it must allocate nothing in that case, since a stream calls it for every block.
    pub(crate) fn try_gpu(
        &self,
        backend: Backend,
        precision: Precision,
        feeds: &mut [impl Feed],
        progress: Progress,
    ) -> Result<bool> {
        let auto = backend == Backend::Auto;
        if backend != Backend::Gpu && !(auto && self.favours_gpu(precision, feeds)) {
            return Ok(false);
        }
        let done = progress.done();
        let jobs = feeds.iter_mut().map(Feed::job).collect();
        let Err(error) = self
            .device
            .open()
            .and_then(|gpu| gpu.run(jobs, precision, progress))
        else {
            *self.choice.faults() = None;
            return Ok(true);
        };
        progress.rewind(done);
        if !auto || !matches!(error.kind(), ErrorKind::Device | ErrorKind::Unavailable) {
            return Err(error);
        }
        self.choice.note_fault();
        self.choice.fallbacks.fetch_add(1, Relaxed);
        Ok(false)
    }

    fn favours_gpu(&self, precision: Precision, feeds: &mut [impl Feed]) -> bool {
        let known = &self.choice.costs[precision as usize];
        if known.get() == Some(&None) || self.choice.is_resting() {
            return false;
        }
        let load = feeds
            .iter_mut()
            .fold(Load::default(), |load, feed| load.with(&feed.job()));
        let seconds = Cost::NOMINAL.of(load.values, load.spectral);
        if seconds >= LARGE
            && known.get().is_none()
            && let Ok(mut unmeasured) = self.choice.unmeasured.try_lock()
        {
            *unmeasured += seconds;
            if *unmeasured >= WORTHWHILE {
                match self.survey(precision) {
                    Ok(costs) => _ = known.set(costs),
                    Err(_) => self.choice.note_fault(),
                }
                *unmeasured = 0.0;
            }
        }
        known
            .get()
            .copied()
            .flatten()
            .is_some_and(|costs| costs.favour_gpu(load))
    }

    /// The costs, if there is a real GPU with `precision`. No device is opened otherwise.
    fn survey(&self, precision: Precision) -> Result<Option<Costs>> {
        let adapters = self.device.adapters();
        let usable = adapters
            .first()
            .is_some_and(|best| !best.software && (best.float64 || precision == Precision::Single));
        usable
            .then(|| self.measure(precision, PROBE_SAMPLES))
            .transpose()
    }

    fn measure(&self, precision: Precision, samples: usize) -> Result<Costs> {
        let gpu = self.device.open()?;
        Ok(Costs {
            gpu: Cost::measure(precision, samples, |job, progress| {
                gpu.run(vec![job], precision, progress)
            })?,
            cpu: Cost::measure(precision, samples, |job, progress| {
                self.cpu.fir(precision, job, progress)
            })?,
        })
    }
}
