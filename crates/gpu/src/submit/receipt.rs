//! The proof that a submission ran to its end.
//!
//! A driver can signal the end of work that it has dropped, and buffers are reused, so the results
//! that come back may be those of an earlier submission, and another caller's. Each step therefore
//! leaves a mark, and the marks are copied back behind the results:
//!
//! | mark | how it gets there | what it proves |
//! |---|---|---|
//! | The submission's serial number | Uploaded after the samples | The copies ran, both ways |
//! | The count of finished workgroups | receipt.wgsl adds to it | Every dispatch ran, and whole |
//! | Each tap table's serial number | Uploaded after its taps | The coefficients are there |
//!
//! Coefficients need their own mark because they are cached: the submission that should have
//! brought them may have been another call's, which was cancelled before it looked at its receipt.
//!
//! The marks do not depend on where the results go. Those that went straight into the caller's
//! memory count as written only once the marks are right.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use polyrate_core::Result;
use polyrate_shaders::Receipt;
use wgpu::Buffer;

use crate::device::commands::CommandList;
use crate::device::open::OpenDevice;

/// A number that no buffer holds by chance. It is odd, since new buffers hold zeros. All devices
/// share the count, since a new device may get the memory of a closed one.
pub fn next_serial() -> u32 {
    static NEXT: AtomicU32 = AtomicU32::new(1);
    NEXT.fetch_add(2, Relaxed)
}

/// Coefficients on the device.
#[derive(Debug)]
pub struct MarkedTaps {
    /// The coefficients, and then `serial`.
    pub buffer: Buffer,
    /// The size of the coefficients alone.
    pub bytes: usize,
    pub serial: u32,
}

/// The marks that one submission must leave: its [`Receipt`], and a number for each tap table.
#[derive(Debug)]
pub struct ExpectedMarks {
    receipt: Receipt,
    tap_serials: Vec<u32>,
}

impl ExpectedMarks {
    /// The size of the marks of a submission that uses `tap_tables` tables.
    pub fn bytes(tap_tables: usize) -> usize {
        size_of::<Receipt>() + tap_tables * size_of::<u32>()
    }

    pub fn new<'a>(receipt: Receipt, taps: impl Iterator<Item = &'a MarkedTaps>) -> Self {
        Self {
            receipt,
            tap_serials: taps.map(|table| table.serial).collect(),
        }
    }

    /// Records a fault of `device` unless `found` is what [`copy_marks`] should have left.
    pub fn verify(&self, device: &OpenDevice, found: &[u8]) -> Result<()> {
        let (receipt, tap_serials) = found.split_at(size_of::<Receipt>());
        let receipt: Receipt = bytemuck::pod_read_unaligned(receipt);

        if receipt.serial != self.receipt.serial {
            return Err(device.fail("it dropped a submission"));
        }
        if receipt != self.receipt {
            return Err(device.fail(format!(
                "it finished {} of {} workgroups",
                receipt.finished_workgroups, self.receipt.finished_workgroups
            )));
        }
        if tap_serials != bytemuck::cast_slice::<u32, u8>(&self.tap_serials) {
            return Err(device.fail("it dropped the coefficients"));
        }
        Ok(())
    }
}

/// Copies the marks in `receipt` and `taps` to `offset` in `readback`. This must come after the
/// results have been written, behind whose barriers wgpu then puts it.
pub fn copy_marks<'a>(
    commands: &mut CommandList,
    receipt: &Buffer,
    taps: impl Iterator<Item = &'a MarkedTaps>,
    readback: &Buffer,
    offset: usize,
) {
    let mut end = offset;
    let mut append = |from: &Buffer, start: usize, bytes: usize| {
        commands.copy((from, start), (readback, end), bytes);
        end += bytes;
    };

    append(receipt, 0, size_of::<Receipt>());
    for table in taps {
        append(&table.buffer, table.bytes, size_of::<u32>());
    }
}
