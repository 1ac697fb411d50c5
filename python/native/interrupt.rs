//! Runs work without the GIL, and lets Ctrl-C stop it.
//!
//! Python runs a signal's handler only when its main thread asks it to. So long work goes to a
//! thread of its own, while the caller waits and asks. Short work is not worth a thread.

use std::panic::resume_unwind;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use polyrate::{Control, Plan};
use pyo3::prelude::*;

/// Work of this many multiply-adds takes some tens of milliseconds on one core. A person does not
/// notice that wait, and starting a thread adds under 1% to it.
const LONG_MULTIPLY_ADDS: f64 = 1e9;
/// Moving a byte through memory takes about as long as this many multiply-adds.
const MULTIPLY_ADDS_PER_BYTE: f64 = 4.0;
/// How often the waiting caller lets Python handle signals.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// About how long `plan` takes, in multiply-adds.
pub fn work_of(plan: &Plan) -> f64 {
    let bytes = plan.input().bytes() as f64 + plan.output().bytes() as f64;
    plan.multiply_adds() + MULTIPLY_ADDS_PER_BYTE * bytes
}

/// Runs `work`, which takes about `multiply_adds`, without the GIL. If a signal's handler raises an
/// exception meanwhile, as that of Ctrl-C does, the work is cancelled and the exception is passed
/// on.
pub fn interruptible<T: Send>(
    py: Python<'_>,
    multiply_adds: f64,
    work: impl FnOnce(&Control) -> T + Send,
) -> PyResult<T> {
    let control = Control::new();
    if multiply_adds < LONG_MULTIPLY_ADDS {
        return Ok(py.detach(|| work(&control)));
    }
    py.detach(|| run_on_another_thread(&control, work))
}

fn run_on_another_thread<T: Send>(
    control: &Control,
    work: impl FnOnce(&Control) -> T + Send,
) -> PyResult<T> {
    thread::scope(|scope| {
        // Nothing is sent: the channel closes when the work ends, however it does.
        let (running, ended) = channel::<()>();
        let builder = thread::Builder::new().name("polyrate-call".to_owned());
        let worker = builder.spawn_scoped(scope, move || {
            let _running = running;
            work(control)
        })?;

        let waited = handle_signals_until(&ended);
        if waited.is_err() {
            control.cancel();
        }
        // The work may borrow the caller's arrays, so it has to end before the call does.
        let outcome = worker.join().unwrap_or_else(|panic| resume_unwind(panic));
        waited?;
        Ok(outcome)
    })
}

fn handle_signals_until(ended: &Receiver<()>) -> PyResult<()> {
    while ended.recv_timeout(POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
        // An interpreter that is shutting down handles no more signals.
        if let Some(handled) = Python::try_attach(|py| py.check_signals()) {
            handled?;
        }
    }
    Ok(())
}
