//! The signals that ask the server to stop. SIGHUP is left alone, so that `nohup` works.

use std::io;

#[cfg(unix)]
use tokio::signal::unix::{Signal, SignalKind, signal};
#[cfg(windows)]
use tokio::signal::windows::{CtrlC, CtrlShutdown, ctrl_c, ctrl_shutdown};

/// Ctrl-C, and the system's request to terminate. Once this has been made, they no longer end the
/// process by themselves.
#[cfg(unix)]
pub struct StopSignals {
    interrupt: Signal,
    terminate: Signal,
}

/// Ctrl-C, and the system's shutdown. Once this has been made, they no longer end the process by
/// themselves.
#[cfg(windows)]
pub struct StopSignals {
    interrupt: CtrlC,
    terminate: CtrlShutdown,
}

impl StopSignals {
    #[cfg(unix)]
    pub fn new() -> io::Result<Self> {
        // A file that grows past `ulimit -f` would end the process. With a handler, which Tokio
        // never removes, only its write fails.
        drop(signal(SignalKind::from_raw(signal_hook::consts::SIGXFSZ))?);
        Ok(Self {
            interrupt: signal(SignalKind::interrupt())?,
            terminate: signal(SignalKind::terminate())?,
        })
    }

    #[cfg(windows)]
    pub fn new() -> io::Result<Self> {
        Ok(Self {
            interrupt: ctrl_c()?,
            terminate: ctrl_shutdown()?,
        })
    }

    /// Waits for either signal.
    pub async fn next(&mut self) {
        tokio::select! {
            _ = self.interrupt.recv() => {}
            _ = self.terminate.recv() => {}
        }
    }
}
