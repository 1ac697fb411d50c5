//! Makes a working device fail as real ones do, for tests.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

/// A way for a device to fail. Most come with no error from the driver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InjectedFault {
    /// A submission signals its end, and none of its commands has run.
    DropSubmission,
    /// The copies to the device do not run.
    DropUpload,
    /// New coefficients do not reach the device.
    DropCoefficients,
    /// The copies run, and the dispatches do not.
    SkipDispatches,
    /// The last dispatch of a submission stops one column of workgroups before its end.
    StopMidway,
    /// The copies from the device do not run.
    DropReadback,
    /// The driver refuses to import memory.
    RefuseImport,
    /// Everything runs, but the sums with new coefficients are a thousandth too large.
    Miscompute,
    /// Waiting for a submission finds the device lost.
    Lost,
    /// No new submission ever ends, and closing the device blocks.
    Hang,
    /// Listing the adapters blocks, and so does opening one.
    HangInDriver,
}

impl InjectedFault {
    /// What [`InjectedFault::Miscompute`] multiplies each sum by.
    pub(crate) const MISCOMPUTED_GAIN: f64 = 1.001;
}

/// Turns a fault on and off for every device that is opened with it. Clones share their state.
#[derive(Clone, Debug, Default)]
pub struct FaultSwitch {
    state: Arc<SwitchState>,
}

#[derive(Debug, Default)]
struct SwitchState {
    fault: Mutex<Option<InjectedFault>>,
    changed: Condvar,
}

impl FaultSwitch {
    /// Makes `fault` the only one from now on.
    pub fn turn_on(&self, fault: InjectedFault) {
        self.set(Some(fault));
    }

    /// Lets the devices work again.
    pub fn turn_off(&self) {
        self.set(None);
    }

    pub(crate) fn is_on(&self, fault: InjectedFault) -> bool {
        *self.lock() == Some(fault)
    }

    /// Blocks for as long as `fault` is on.
    pub(crate) fn block_while(&self, fault: InjectedFault) {
        let is_on = |current: &mut Option<InjectedFault>| *current == Some(fault);
        drop(self.state.changed.wait_while(self.lock(), is_on));
    }

    fn set(&self, fault: Option<InjectedFault>) {
        *self.lock() = fault;
        self.state.changed.notify_all();
    }

    fn lock(&self) -> MutexGuard<'_, Option<InjectedFault>> {
        let fault = self.state.fault.lock();
        fault.unwrap_or_else(PoisonError::into_inner)
    }
}
