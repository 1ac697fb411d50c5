//! Where a body is kept as it arrives: in memory if the budget has room for it, else in a file.

use std::fs::File;
use std::io::Write;
use std::sync::Arc;

use bytes::Bytes;
use polyrate_jobs::Content;
use tokio::task::spawn_blocking;

use super::admission::{Admission, Share};
use super::problem::Problem;
use polyrate_convert::{self as convert, Input};

const CACHE_LINE: usize = 64;
/// What is gathered for one write to a file.
const WRITE_BYTES: usize = 256 << 10;

/// A body that has arrived.
pub struct Upload {
    place: Place,
    pub size: u64,
    _share: Share,
}

enum Place {
    Memory(Bytes),
    File(Arc<File>),
}

impl Upload {
    pub fn bytes_in_memory(&self) -> u64 {
        if matches!(self.place, Place::Memory(_)) {
            self.size
        } else {
            0
        }
    }

    pub fn input(&self) -> std::io::Result<Input> {
        Ok(match &self.place {
            Place::Memory(bytes) => Input::Bytes(bytes.clone()),
            Place::File(file) => Input::File(file.try_clone()?),
        })
    }

    pub fn content(&self) -> Content {
        match &self.place {
            Place::Memory(bytes) => bytes.clone().into(),
            Place::File(file) => Content::file(file.clone(), self.size),
        }
    }
}

/// A body that is arriving.
pub struct Intake<'a> {
    admission: &'a Admission,
    /// The body after `lead` bytes of padding or, once there is a file, what is not yet in it.
    buffer: Vec<u8>,
    lead: usize,
    file: Option<Arc<File>>,
    size: u64,
    /// The bytes of memory or of disk that `share` covers.
    covered: u64,
    share: Share,
}

/// A buffer that takes `bytes` without moving, and with few page faults.
fn allocate(bytes: usize) -> Result<Vec<u8>, Problem> {
    if bytes < 4 << 20 {
        return Ok(Vec::with_capacity(bytes));
    }
    // Zeros of this size come straight from the system, which touches none of them yet.
    let mut buffer = bytemuck::allocation::try_zeroed_vec(bytes).map_err(|()| {
        Problem::unavailable("the server is out of memory: its --memory is more than it can have")
    })?;
    polyrate_cpu::advise_huge_pages(&mut buffer);
    buffer.clear();
    Ok(buffer)
}

impl<'a> Intake<'a> {
    /// Waits briefly for room for a body of `at_most` bytes, where that is known.
    pub async fn new(admission: &'a Admission, at_most: Option<u64>) -> Result<Self, Problem> {
        let mut intake = Self {
            admission,
            buffer: Vec::new(),
            lead: 0,
            file: None,
            size: 0,
            covered: 0,
            share: Share::default(),
        };
        match at_most {
            Some(bytes) if bytes <= admission.largest_upload() => {
                (intake.share, intake.covered) = (admission.upload(bytes).await?, bytes);
                intake.buffer = allocate(bytes as usize + 2 * CACHE_LINE)?;
            }
            Some(_) => intake.write_out().await?,
            None => {}
        }
        Ok(intake)
    }

    pub async fn push(&mut self, chunk: &[u8]) -> Result<(), Problem> {
        if self.size == 0 && self.file.is_none() && !chunk.is_empty() {
            // A buffer that is still to grow keeps the allocator's alignment, which suits any sample.
            let to_line = if self.covered > 0 {
                self.buffer.as_ptr().align_offset(CACHE_LINE)
            } else {
                0
            };
            self.lead = to_line + convert::lead_in(chunk);
            self.buffer.resize(self.lead, 0);
        }
        self.size += chunk.len() as u64;
        if self.size > self.covered {
            self.cover().await?;
        }
        self.buffer.extend_from_slice(chunk);
        if self.file.is_some() && self.buffer.len() >= WRITE_BYTES {
            self.write_out().await?;
        }
        Ok(())
    }

    /// Grows the share in steps, and moves to a file when memory has no room.
    async fn cover(&mut self) -> Result<(), Problem> {
        let wanted = self.size + (self.size / 8).min(64 << 20);
        let in_memory = self.file.is_none() && wanted <= self.admission.largest_upload();
        let more = match in_memory
            .then(|| self.admission.try_upload(wanted - self.covered, wanted))
            .flatten()
        {
            Some(more) => more,
            None => {
                if self.file.is_none() {
                    self.write_out().await?;
                    (self.share, self.covered) = (Share::default(), 0);
                }
                self.admission.disk(wanted - self.covered).await?
            }
        };
        self.share.add(more);
        self.covered = wanted;
        Ok(())
    }

    async fn write_out(&mut self) -> Result<(), Problem> {
        let (file, buffer, lead) = (
            self.file.take(),
            std::mem::take(&mut self.buffer),
            std::mem::take(&mut self.lead),
        );
        let write = move || -> std::io::Result<_> {
            let file = file.map_or_else(|| tempfile::tempfile().map(Arc::new), Ok)?;
            (&*file).write_all(&buffer[lead..])?;
            Ok(file)
        };
        self.file = Some(spawn_blocking(write).await??);
        Ok(())
    }

    pub async fn finish(mut self) -> Result<Upload, Problem> {
        if self.file.is_some() {
            self.write_out().await?;
        }
        let place = self.file.map_or_else(
            || Place::Memory(Bytes::from(self.buffer).slice(self.lead..)),
            Place::File,
        );
        Ok(Upload {
            place,
            size: self.size,
            _share: self.share,
        })
    }
}
