//! The GPU as the engine sees it: opened at its first use, and again after a fault.
//!
//! Opening a device can block in the driver, and closing one blocks for as long as it hangs. So
//! each device has a thread that does both, and calls only ever wait for that with a time-out.
//!
//! ```text
//!         a call needs it           it opens         a fault
//! Closed ────────────────▶ Opening ─────────▶ Open ──────────▶ Closing
//!   ▲                         │ it is refused                     │ no call uses it any more,
//!   └─────────────────────────┴───────────────────────────────────┘ and it is idle
//! ```
//!
//! The next device is opened only once the last has closed. However long a GPU hangs, an engine
//! therefore loses one device and one thread to it, and it works again as soon as the driver does.

use std::convert::Infallible;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, MutexGuard};
use std::time::{Duration, Instant};

use polyrate_core::{Error, ErrorKind, Precision, Result};
use polyrate_gpu::{FaultKind, Gpu, Options};

use super::monitor::Monitor;
use crate::adapter::Adapter;

/// How long a call waits for a driver that is already overdue, in case it has just recovered.
const OVERDUE_PATIENCE: Duration = Duration::from_millis(250);
/// How long dropping an engine waits for its device to close. It waits at all because a driver may
/// crash if the process ends in the middle of that.
const DROP_PATIENCE: Duration = Duration::from_secs(2);

/// How often the device's thread frees memory that no call needs any more.
const TIDY_INTERVAL: Duration = Duration::from_secs(1);

/// An open device, on loan from its thread. Dropping it never blocks.
pub(crate) struct DeviceLease {
    gpu: Arc<Gpu>,
    /// For each precision, whether this device has passed the self-check.
    passed: [AtomicBool; Precision::ALL.len()],
    /// Tells the thread, by being dropped after `gpu`, that its own handle is the last.
    _loan: Sender<Infallible>,
}

impl DeviceLease {
    pub(crate) fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    pub(super) fn has_passed(&self, precision: Precision) -> bool {
        self.passed[precision as usize].load(Relaxed)
    }

    pub(super) fn record_pass(&self, precision: Precision) {
        self.passed[precision as usize].store(true, Relaxed);
    }
}

#[derive(Default)]
enum DevicePhase {
    #[default]
    Closed,
    Opening {
        since: Instant,
    },
    Open(Arc<DeviceLease>),
    Closing {
        since: Instant,
        is_hung: bool,
    },
}

#[derive(Default)]
struct DeviceState {
    phase: DevicePhase,
    /// The attempts at opening that have ended.
    attempts: u64,
    /// The adapter that the latest of them opened, or why it did not.
    latest_attempt: Option<Result<Adapter>>,
}

impl DeviceState {
    /// Starts closing the device if it has had a fault.
    fn close_if_failed(&mut self) {
        if let DevicePhase::Open(lease) = &self.phase
            && let Some(fault) = lease.gpu.fault()
        {
            self.phase = DevicePhase::Closing {
                since: Instant::now(),
                is_hung: fault == FaultKind::Hung,
            };
        }
    }

    fn lease(&self) -> Option<Arc<DeviceLease>> {
        match &self.phase {
            DevicePhase::Open(lease) => Some(Arc::clone(lease)),
            DevicePhase::Closed | DevicePhase::Opening { .. } | DevicePhase::Closing { .. } => None,
        }
    }

    fn is_closing(&self) -> bool {
        matches!(self.phase, DevicePhase::Closing { .. })
    }

    /// What is left of `timeout` for the driver to open or close the device, if it is doing either.
    fn time_left(&self, timeout: Duration) -> Option<Duration> {
        match self.phase {
            DevicePhase::Closed | DevicePhase::Open(_) => None,
            DevicePhase::Closing { is_hung: true, .. } => Some(Duration::ZERO),
            DevicePhase::Opening { since } | DevicePhase::Closing { since, .. } => {
                Some(timeout.saturating_sub(since.elapsed()))
            }
        }
    }
}

pub(crate) struct LazyDevice {
    pub(super) options: Options,
    state: Arc<Monitor<DeviceState>>,
}

impl LazyDevice {
    pub(super) fn new(options: Options) -> Self {
        Self {
            options,
            state: Arc::default(),
        }
    }

    /// The open device, or a new one if that has had a fault.
    pub(crate) fn open(&self) -> Result<Arc<DeviceLease>> {
        let mut state = self.lock();
        let patience = self.patience(&state);
        state = self
            .state
            .wait_while(state, patience, |state| state.is_closing());

        match &state.phase {
            DevicePhase::Open(lease) => return Ok(Arc::clone(lease)),
            DevicePhase::Closing { .. } => return Err(unresponsive()),
            DevicePhase::Opening { .. } => {}
            DevicePhase::Closed => {
                self.start_thread()?;
                let since = Instant::now();
                state.phase = DevicePhase::Opening { since };
            }
        }

        let patience = self.patience(&state);
        let earlier = state.attempts;
        state = self
            .state
            .wait_while(state, patience, |state| state.attempts == earlier);
        match (state.lease(), &state.latest_attempt) {
            (Some(lease), _) => Ok(lease),
            (None, Some(Err(refusal))) if state.attempts > earlier => Err(refusal.clone()),
            (None, _) => Err(unresponsive()),
        }
    }

    /// The device, if one is open and has had no fault. It neither waits nor allocates.
    pub(crate) fn current(&self) -> Option<Arc<DeviceLease>> {
        self.lock().lease()
    }

    /// Starts closing the device if it has had a fault, so that its memory is freed at once.
    pub(super) fn close_if_failed(&self) {
        self.state.lock().close_if_failed();
    }

    /// Whether a device has timed out and is still busy, or the driver is overdue.
    pub(super) fn is_hung(&self) -> bool {
        self.lock().time_left(self.options.driver_timeout) == Some(Duration::ZERO)
    }

    /// The adapter that was last opened, or why it was not. `None` before the first attempt.
    pub(super) fn latest_attempt(&self) -> Option<Result<Adapter>> {
        self.state.lock().latest_attempt.clone()
    }

    /// The state, in which an open device has had no fault so far.
    fn lock(&self) -> MutexGuard<'_, DeviceState> {
        let mut state = self.state.lock();
        state.close_if_failed();
        state
    }

    /// How long a call waits for what the driver is doing in `state`.
    fn patience(&self, state: &DeviceState) -> Duration {
        let left = state.time_left(self.options.driver_timeout);
        left.unwrap_or_default().max(OVERDUE_PATIENCE)
    }

    fn start_thread(&self) -> Result<()> {
        let options = self.options.clone();
        let state = Arc::clone(&self.state);
        let thread = std::thread::Builder::new().name("polyrate-gpu".to_owned());
        match thread.spawn(move || own_device(options, &state)) {
            Ok(_detached) => Ok(()),
            Err(error) => Err(device_error(&format!("has no thread to open it ({error})"))),
        }
    }
}

impl Drop for LazyDevice {
    fn drop(&mut self) {
        let mut state = self.lock();
        if matches!(state.phase, DevicePhase::Closed) {
            return;
        }
        let is_hung = state.time_left(self.options.driver_timeout) == Some(Duration::ZERO);
        let since = Instant::now();
        state.phase = DevicePhase::Closing { since, is_hung };

        let patience = if is_hung {
            OVERDUE_PATIENCE
        } else {
            DROP_PATIENCE
        };
        drop(
            self.state
                .wait_while(state, patience, |state| state.is_closing()),
        );
    }
}

/// The life of a device's thread.
fn own_device(options: Options, state: &Monitor<DeviceState>) {
    // A panic inside wgpu must not leave the state at opening or closing for good.
    let opened = catch_unwind(AssertUnwindSafe(|| Gpu::open(options)));
    let gpu = match opened.unwrap_or_else(|_panic| Err(device_error("could not be opened"))) {
        Ok(gpu) => Arc::new(gpu),
        Err(refusal) => {
            return state.update(|state| {
                state.attempts += 1;
                state.latest_attempt = Some(Err(refusal));
                state.phase = DevicePhase::Closed;
            });
        }
    };

    let (loan, loan_ended) = channel();
    let lease = DeviceLease {
        gpu: Arc::clone(&gpu),
        passed: Default::default(),
        _loan: loan,
    };
    state.update(|state| {
        state.attempts += 1;
        state.latest_attempt = Some(Ok(Adapter::from_gpu(gpu.adapter())));
        // The engine may have been dropped meanwhile.
        if !state.is_closing() {
            state.phase = DevicePhase::Open(Arc::new(lease));
        }
    });

    while loan_ended.recv_timeout(TIDY_INTERVAL) == Err(RecvTimeoutError::Timeout) {
        _ = catch_unwind(AssertUnwindSafe(|| gpu.tidy()));
    }
    _ = catch_unwind(AssertUnwindSafe(|| drop(gpu)));
    state.update(|state| state.phase = DevicePhase::Closed);
}

pub(super) fn unresponsive() -> Error {
    device_error("does not answer")
}

fn device_error(problem: &str) -> Error {
    let message = format!("the GPU {problem}: try again, or use backend=auto or cpu");
    Error::new(ErrorKind::Device, message)
}
