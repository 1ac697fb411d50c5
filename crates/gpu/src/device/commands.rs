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

    /// Copies `bytes` bytes from one buffer and offset to another.
    pub fn copy(&mut self, from: (&Buffer, usize), to: (&Buffer, usize), bytes: usize) {
        let (source, source_offset) = from;
        let (target, target_offset) = to;
        self.encoder.copy_buffer_to_buffer(
            source,
            source_offset as u64,
            target,
            target_offset as u64,
            bytes as u64,
        );
    }

    /// Sets the first `bytes` of `buffer` to zero.
    pub fn clear(&mut self, buffer: &Buffer, bytes: usize) {
        self.encoder.clear_buffer(buffer, 0, Some(bytes as u64));
    }

    /// Adds the barrier that Vulkan needs before the host may read what was written to `buffer`.
    /// wgpu adds it only for buffers that it can map.
    pub fn make_visible_to_host(&mut self, buffer: &Buffer) {
        let state = wgpu::BufferUses::MAP_READ;
        let transition = wgpu::BufferTransition { buffer, state };
        self.encoder
            .transition_resources([transition].into_iter(), std::iter::empty());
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
            let has_finished = device.poll(self.number, start.elapsed())?;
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
