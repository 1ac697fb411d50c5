//! Where a body is kept as it arrives: in memory if the budget has room for it, else in a file.
//!
//! A body of known length reserves all its memory first, and lies in one allocation that the
//! samples are borrowed from. So no upload ever waits for memory while it holds some. One that is
//! slow gives its memory up when others wait for it, and goes on in a file.

use std::collections::TryReserveError;
use std::fs::File;
use std::io::{self, Write};
use std::mem;
use std::pin::pin;
use std::sync::Arc;

use bytes::Bytes;
use polyrate_convert::{Input, lead_in};
use polyrate_core::lending::LendableVec;
use polyrate_jobs::Payload;
use tokio::task::spawn_blocking;
use tokio::time::timeout_at;

use super::pace::PaceMeter;
use crate::http::problem::Problem;
use crate::http::service::{Admission, Reservation};

const CACHE_LINE_BYTES: usize = 64;
/// The most padding before a body: up to the start of a cache line, and then its `lead_in`.
const MOST_PADDING: usize = 2 * CACHE_LINE_BYTES;
/// What is gathered for one write to a file.
const WRITE_BYTES: usize = 256 << 10;
/// The most that is reserved ahead for a body of unknown length.
const MOST_RESERVED_AHEAD: u64 = 64 << 20;

/// A body that has arrived.
pub struct Upload {
    content: UploadContent,
    pub size: u64,
    /// Of memory or of disk.
    _space: Reservation,
}

enum UploadContent {
    Memory(Bytes),
    File(Arc<File>),
}

impl Upload {
    pub fn bytes_in_memory(&self) -> u64 {
        match self.content {
            UploadContent::Memory(_) => self.size,
            UploadContent::File(_) => 0,
        }
    }

    /// The body as the input of a conversion. Nothing is copied.
    pub fn input(&self) -> io::Result<Input> {
        Ok(match &self.content {
            UploadContent::Memory(bytes) => Input::Bytes(bytes.clone()),
            UploadContent::File(file) => Input::File(file.try_clone()?),
        })
    }

    /// All of the body in memory. Reading it from a file blocks.
    pub fn read_whole(&self) -> Result<Bytes, Problem> {
        if let UploadContent::Memory(bytes) = &self.content {
            return Ok(bytes.clone());
        }
        let mut bytes = Vec::with_capacity(self.size as usize);
        for chunk in self.payload().chunks() {
            bytes.extend_from_slice(&chunk?);
        }
        Ok(bytes.into())
    }

    /// The body as the input of a job. Nothing is copied.
    pub fn payload(&self) -> Payload {
        match &self.content {
            UploadContent::Memory(bytes) => bytes.clone().into(),
            UploadContent::File(file) => Payload::file(file.clone(), self.size),
        }
    }
}

/// A body that is arriving.
pub struct PartialUpload<'a> {
    admission: &'a Admission,
    /// The padding and then the body or, once there is a file, what is not yet in it. A GPU can
    /// import it.
    buffer: LendableVec<u8>,
    /// The bytes at the start of `buffer` that align the body's samples, so that the engine can
    /// read them where they lie.
    padding: usize,
    file: Option<Arc<File>>,
    /// The bytes of the body so far.
    size: u64,
    /// Of memory or, once there is a file, of disk.
    space: Reservation,
    /// The size of `space`.
    reserved: u64,
    /// The most that the body can have, where that is known.
    at_most: Option<u64>,
    pace: PaceMeter,
    /// Set once a temporary file has failed, so that a body which fits in memory stays there.
    is_kept_in_memory: bool,
}

impl<'a> PartialUpload<'a> {
    /// Waits briefly for room for a body of `at_most` bytes, where that is known.
    pub async fn new(admission: &'a Admission, at_most: Option<u64>) -> Result<Self, Problem> {
        let mut upload = Self {
            admission,
            buffer: LendableVec::default(),
            padding: 0,
            file: None,
            size: 0,
            space: Reservation::default(),
            reserved: 0,
            at_most,
            pace: PaceMeter::start(),
            is_kept_in_memory: false,
        };
        match at_most {
            Some(bytes) if bytes <= admission.budget.heavy_uploads() => {
                upload.space = admission.upload_memory(bytes).await?;
                upload.reserved = bytes;
                upload.buffer = allocate(bytes as usize + MOST_PADDING)?;
                // The wait for memory was not the client's fault.
                upload.pace = PaceMeter::start();
            }
            Some(_) => upload.flush_to_file().await?,
            None => {}
        }
        Ok(upload)
    }

    /// Waits for `arrival`, which depends on the client. If that is slow and others need memory,
    /// the body moves to a file meanwhile.
    pub async fn wait_for<T>(&mut self, arrival: impl Future<Output = T>) -> T {
        let mut arrival = pin!(arrival);
        while self.file.is_none() && !self.is_kept_in_memory {
            let was_slow = self.pace.was_slow(self.size, self.at_most);
            if was_slow && self.reserved > 0 && self.admission.is_memory_wanted() {
                self.give_up_memory().await;
            } else if let Ok(arrived) = timeout_at(self.pace.period_end(), &mut arrival).await {
                return arrived;
            }
        }
        arrival.await
    }

    async fn give_up_memory(&mut self) {
        let Some(disk) = self.admission.try_disk_space(self.size) else {
            return;
        };
        match self.flush_to_file().await {
            Ok(()) => {
                self.space = disk;
                self.reserved = self.size;
            }
            Err(problem) => {
                tracing::warn!(detail = problem.detail, "a slow upload stays in memory");
                self.is_kept_in_memory = true;
            }
        }
    }

    /// Appends `chunk` to the body.
    pub async fn push(&mut self, chunk: &[u8]) -> Result<(), Problem> {
        if self.size == 0 && self.file.is_none() && !chunk.is_empty() {
            self.pad_for(chunk)?;
        }
        self.size += chunk.len() as u64;
        if self.size > self.reserved {
            self.reserve_more().await?;
        }

        self.buffer
            .extend_from_slice(chunk)
            .map_err(out_of_memory)?;
        if self.file.is_some() && self.buffer.len() >= WRITE_BYTES {
            self.flush_to_file().await?;
        }
        Ok(())
    }

    pub async fn finish(mut self) -> Result<Upload, Problem> {
        if self.file.is_some() {
            self.flush_to_file().await?;
        }
        self.space.shrink_to(self.size);
        let content = match self.file {
            Some(file) => UploadContent::File(file),
            None => UploadContent::Memory(Bytes::from_owner(self.buffer).slice(self.padding..)),
        };
        Ok(Upload {
            content,
            size: self.size,
            _space: self.space,
        })
    }

    /// Pads the empty buffer for a body that begins with `first_chunk`.
    fn pad_for(&mut self, first_chunk: &[u8]) -> Result<(), Problem> {
        // A buffer that is still to grow will move. It keeps the allocator's alignment, which
        // suits any sample.
        let has_final_address = self.reserved > 0;
        let to_cache_line = if has_final_address {
            self.buffer.as_ptr().align_offset(CACHE_LINE_BYTES)
        } else {
            0
        };
        self.padding = to_cache_line + lead_in(first_chunk);
        self.buffer.lengthen_to(self.padding).map_err(out_of_memory)
    }

    /// Makes the reservation cover the body again, and moves to a file when memory has no room.
    async fn reserve_more(&mut self) -> Result<(), Problem> {
        // An eighth more than is needed, so that not every chunk has to ask.
        let wanted = self.size + (self.size / 8).min(MOST_RESERVED_AHEAD);

        if self.file.is_none() {
            let more = wanted - self.reserved;
            if wanted <= self.admission.budget.heavy_uploads()
                && let Some(memory) = self.admission.try_upload_memory(more, wanted)
            {
                self.space.add(memory);
                self.reserved = wanted;
                return Ok(());
            }
            self.flush_to_file().await?;
            self.space = Reservation::default();
            self.reserved = 0;
        }

        let disk = self.admission.disk_space(wanted - self.reserved).await?;
        self.space.add(disk);
        self.reserved = wanted;
        Ok(())
    }

    /// Empties the buffer into the temporary file, which is made if there is none yet. If that
    /// first write fails, the body is still in memory.
    async fn flush_to_file(&mut self) -> Result<(), Problem> {
        let file = self.file.clone();
        let buffer = Arc::new(mem::take(&mut self.buffer));
        let write = {
            let buffer = buffer.clone();
            let padding = self.padding;
            move || -> io::Result<Arc<File>> {
                let mut file = match file {
                    Some(file) => file,
                    None => Arc::new(tempfile::tempfile()?),
                };
                file.write_all(&buffer[padding..])?;
                Ok(file)
            }
        };

        let written = spawn_blocking(write).await;
        if !matches!(written, Ok(Ok(_))) {
            self.buffer = Arc::unwrap_or_clone(buffer);
        }
        self.file = Some(written??);
        self.padding = 0;
        Ok(())
    }
}

/// An empty buffer that takes `bytes` without moving, and with few page faults.
fn allocate(bytes: usize) -> Result<LendableVec<u8>, Problem> {
    let mut buffer = LendableVec::with_capacity(bytes).map_err(out_of_memory)?;
    polyrate_cpu::advise_huge_pages(buffer.spare_capacity_mut());
    Ok(buffer)
}

fn out_of_memory(_: TryReserveError) -> Problem {
    Problem::unavailable("the server is out of memory: its --memory is more than it can have")
}
