//! Records commands, submits them, and waits for the buffers that are mapped after them.

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use polyrate_core::Result;
use wgpu::{Buffer, BufferAsyncError, CommandEncoder, MapMode};

use crate::device::fault::DEVICE_LOST;
use crate::device::open::OpenDevice;

/// A submission takes milliseconds. A device that is silent for this long has hung.
const SUBMISSION_TIMEOUT: Duration = Duration::from_secs(120);
/// How long to wait, between two polls, for a callback that another thread's poll is running.
const CALLBACK_TIMEOUT: Duration = Duration::from_millis(1);

/// What the callback of one mapping sends.
type MapResult = Result<(), BufferAsyncError>;

/// Commands that are being recorded.
pub struct CommandList {
    pub encoder: CommandEncoder,
    map_sender: Sender<MapResult>,
    map_results: Receiver<MapResult>,
}

impl CommandList {
    pub fn new(device: &OpenDevice) -> Self {
        let (map_sender, map_results) = channel();
        Self {
            encoder: device.raw.create_command_encoder(&Default::default()),
            map_sender,
            map_results,
        }
    }

    /// Copies `bytes` bytes, from `offset` in `from` to the start of `to`.
    pub fn copy(&mut self, from: &Buffer, offset: usize, to: &Buffer, bytes: usize) {
        self.encoder
            .copy_buffer_to_buffer(from, offset as u64, to, 0, bytes as u64);
    }

    /// Maps `buffer` once all the commands have run.
    pub fn map_when_done(&self, buffer: &Buffer, mode: MapMode) {
        let sender = self.map_sender.clone();
        self.encoder
            .map_buffer_on_submit(buffer, mode, .., move |result| {
                // Nobody listens if the call has failed or was cancelled meanwhile.
                _ = sender.send(result);
            });
    }

    /// Hands the commands to the queue, unless the device has had a fault.
    pub fn submit(self, device: &OpenDevice) -> Result<PendingCommands> {
        let commands = self.encoder.finish();
        device.check()?;
        let Some(index) = device.queue.submit([commands]) else {
            return Err(device.fail(DEVICE_LOST));
        };
        Ok(PendingCommands {
            index,
            map_results: self.map_results,
        })
    }
}

/// Commands that have been submitted.
pub struct PendingCommands {
    index: wgpu::SubmissionIndex,
    /// Only the callbacks hold its senders, so it disconnects when the last of them has run.
    map_results: Receiver<MapResult>,
}

impl PendingCommands {
    /// Waits until every buffer of [`CommandList::map_when_done`] is mapped.
    pub fn wait(self, device: &OpenDevice) -> Result<()> {
        let start = Instant::now();
        while start.elapsed() < SUBMISSION_TIMEOUT {
            device.poll(&self.index)?;
            if self.all_mapped(device)? {
                return device.check();
            }
        }
        let seconds = SUBMISSION_TIMEOUT.as_secs();
        Err(device.fail(format!("it did not answer in {seconds} s")))
    }

    /// Takes the results that have arrived, and tells whether they were the last.
    fn all_mapped(&self, device: &OpenDevice) -> Result<bool> {
        loop {
            match self.map_results.recv_timeout(CALLBACK_TIMEOUT) {
                Ok(Ok(())) => {}
                Ok(Err(_)) => return Err(device.fail(DEVICE_LOST)),
                Err(RecvTimeoutError::Disconnected) => return Ok(true),
                Err(RecvTimeoutError::Timeout) => return Ok(false),
            }
        }
    }
}
