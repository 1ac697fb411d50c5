//! Records commands, submits them, and waits for the buffers that are mapped after them.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use polyrate_core::{Progress, Result};
use wgpu::{Buffer, BufferAsyncError, CommandEncoder, MapMode};

use crate::device::fault::DEVICE_LOST;
use crate::device::injection::InjectedFault;
use crate::device::open::{OpenDevice, SubmissionNumber};

/// How long to wait, between two polls, for a callback that another thread's poll is running.
const CALLBACK_TIMEOUT: Duration = Duration::from_millis(1);

/// What the callback of one mapping sends.
type MapResult = Result<(), BufferAsyncError>;

/// A buffer that is to be mapped once the device is done with it.
struct MapRequest {
    buffer: Buffer,
    mode: MapMode,
}

impl MapRequest {
    fn start(self, device: &OpenDevice, results: Sender<MapResult>) {
        let watchdog = Arc::clone(&device.watchdog);
        watchdog.expect_answer();
        if device.injected.is_on(InjectedFault::Hang) {
            return;
        }
        self.buffer.map_async(self.mode, .., move |result| {
            watchdog.record_answer();
            // Nobody listens if the call has failed or was cancelled meanwhile.
            _ = results.send(result);
        });
    }
}

/// Commands that are being recorded.
pub struct CommandList {
    pub encoder: CommandEncoder,
    map_requests: Vec<MapRequest>,
}

impl CommandList {
    pub fn new(device: &OpenDevice) -> Self {
        Self {
            encoder: device.raw.create_command_encoder(&Default::default()),
            map_requests: Vec::new(),
        }
    }

    /// Copies `bytes` bytes, from `offset` in `from` to the start of `to`.
    pub fn copy(&mut self, from: &Buffer, offset: usize, to: &Buffer, bytes: usize) {
        self.encoder
            .copy_buffer_to_buffer(from, offset as u64, to, 0, bytes as u64);
    }

    /// Maps `buffer` once all the commands have run.
    pub fn map_when_done(&mut self, buffer: &Buffer, mode: MapMode) {
        let buffer = buffer.clone();
        self.map_requests.push(MapRequest { buffer, mode });
    }

    /// Hands the commands to the queue, unless the device has had a fault.
    pub fn submit(mut self, device: &OpenDevice) -> Result<PendingCommands> {
        if device.injected.is_on(InjectedFault::DropSubmission) {
            self.encoder = Self::new(device).encoder;
        }
        let number = device.submit(self.encoder)?;

        let (map_sender, map_results) = channel();
        for request in self.map_requests {
            request.start(device, map_sender.clone());
        }
        Ok(PendingCommands {
            number,
            map_results,
        })
    }
}

/// Commands that have been submitted.
pub struct PendingCommands {
    number: SubmissionNumber,
    /// Only the callbacks hold its senders, so it disconnects when the last of them has run.
    map_results: Receiver<MapResult>,
}

impl PendingCommands {
    /// Waits until every buffer of [`CommandList::map_when_done`] is mapped, the device fails or
    /// times out, or the call is cancelled. After an error the device may still use the buffers.
    pub fn wait(self, device: &OpenDevice, progress: Progress) -> Result<()> {
        let start = Instant::now();
        loop {
            let has_finished = device.poll(self.number)?;
            if has_finished && self.all_mapped(device)? {
                return device.check();
            }

            // Finished work is only waiting for its callbacks, and the silence before it may have
            // come from nobody polling.
            let waited = if has_finished {
                start.elapsed()
            } else {
                device.watchdog.silence()
            };
            device.check_timeout(waited)?;
            progress.check()?;
        }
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
