//! Remembers the first fault of a device.
//!
//! wgpu reports most errors to a callback, and not to the call that caused them. So a fault belongs
//! to the whole device, and each caller checks for one before it relies on a result.

use std::sync::OnceLock;

use polyrate_core::{Error, ErrorKind, Result};

/// The cause that is given whenever the driver has given the device up.
pub const DEVICE_LOST: &str = "the device was lost";

/// What a fault says about the next device on the same adapter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultKind {
    /// The device was lost, refused something or left work undone. The next one may well work.
    Failed,
    /// It did not answer in time. Closing it blocks until it does.
    Hung,
    /// It finished its work, and a result was wrong.
    WrongAnswer,
}

#[derive(Debug)]
struct Fault {
    kind: FaultKind,
    error: Error,
}

/// Holds the first fault for good. Later ones are usually its consequences.
#[derive(Debug)]
pub struct FaultLatch {
    adapter_name: String,
    first: OnceLock<Fault>,
}

impl FaultLatch {
    pub fn new(adapter_name: &str) -> Self {
        Self {
            adapter_name: adapter_name.to_owned(),
            first: OnceLock::new(),
        }
    }

    /// Records a fault, and gives the error for the first one.
    pub fn record(&self, cause: impl ToString) -> Error {
        self.record_as(FaultKind::Failed, cause)
    }

    /// As [`FaultLatch::record`], for a fault of any kind.
    pub fn record_as(&self, kind: FaultKind, cause: impl ToString) -> Error {
        let first = self.first.get_or_init(|| Fault {
            kind,
            error: self.error(&cause.to_string()),
        });
        first.error.clone()
    }

    /// The kind of the first fault, if there has been one.
    pub fn kind(&self) -> Option<FaultKind> {
        self.first.get().map(|fault| fault.kind)
    }

    /// An error once a fault has been recorded.
    pub fn check(&self) -> Result<()> {
        match self.first.get() {
            Some(fault) => Err(fault.error.clone()),
            None => Ok(()),
        }
    }

    fn error(&self, cause: &str) -> Error {
        // wgpu's messages have several indented lines.
        let words: Vec<&str> = cause.split_whitespace().collect();
        let message = format!(
            "the GPU {} failed ({}): try again, or use backend=auto or cpu",
            self.adapter_name,
            words.join(" ")
        );
        Error::new(ErrorKind::Device, message)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_error_names_the_first_fault_on_one_line() {
        let faults = FaultLatch::new("X");
        assert_eq!(faults.check(), Ok(()));

        let first = faults.record("out of\n    memory");
        assert_eq!(first.kind(), ErrorKind::Device);
        assert!(first.to_string().contains("X failed (out of memory)"));
        assert_eq!(faults.record(DEVICE_LOST), first);
        assert_eq!(faults.check(), Err(first));
    }
}
