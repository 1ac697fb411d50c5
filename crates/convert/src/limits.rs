//! What a conversion may take, and what it will take.

use polyrate_formats::{ArchiveLimits, Error, Result, fail};

use crate::size::{Size, available_memory};

/// Room for one block as text, and for the buffers of readers and writers.
pub(crate) const BUFFER_BYTES: u64 = 1 << 20;

/// What a conversion may take, in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// What it may allocate, beyond an input that is already in memory.
    pub memory: u64,
    /// Work that can stream does so if holding it whole would take more than this.
    pub stream_above: u64,
    /// What an archive may unpack to.
    pub max_input: u64,
    /// The output's size.
    pub max_output: u64,
}

impl Limits {
    /// The largest output on a user's own machine, against a mistaken rate or an endless pipe.
    pub const LOCAL_MAX_OUTPUT: u64 = 1 << 40;

    /// The limits for a user's own files on their own machine.
    pub fn local() -> Self {
        Self {
            memory: available_memory() / 4 * 3,
            // Above this, streaming is as fast as holding the signal, and memory stays flat.
            stream_above: 16 << 20,
            max_input: u64::MAX,
            max_output: Self::LOCAL_MAX_OUTPUT,
        }
    }

    pub(crate) fn check_output(&self, bytes: u64) -> Result<()> {
        if bytes > self.max_output {
            fail!(
                Limit,
                "the output would take {}, past the limit of {} (--max-output): convert less at a \
                 time, or raise the limit",
                Size(bytes),
                Size(self.max_output)
            );
        }
        Ok(())
    }
}

impl ArchiveLimits for Limits {
    /// Where inputs have no limit, that of the output stands in, as both take room on a disk.
    fn check_unpacked(&self, bytes: u64) -> Result<()> {
        let (limit, flag) = match self.max_input {
            u64::MAX => (self.max_output, "--max-output"),
            limit => (limit, "--max-body"),
        };
        if bytes > limit {
            fail!(
                Limit,
                "the archive unpacks to {} or more, past the limit of {} ({flag}): convert fewer \
                 clips at a time, or raise the limit",
                Size(bytes),
                Size(limit)
            );
        }
        Ok(())
    }

    fn check_buffer(&self, bytes: u64) -> Result<()> {
        if bytes > self.memory {
            return Err(Error::past_memory_limit(format!(
                "the work needs {} of memory at once, past the limit of {} (--memory)",
                Size(bytes),
                Size(self.memory)
            )));
        }
        Ok(())
    }
}

/// What a conversion will take, known before it runs.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    /// The output's size: exact for one signal of plain binary samples, else an upper bound.
    pub output_bytes: u64,
    /// The most that it allocates, beyond an input that is already in memory.
    pub memory: u64,
    /// The arithmetic, with decoding and the design of the filter counted in.
    pub multiply_adds: f64,
    /// Whether the output is too large to hold, so that
    /// [`Conversion::run`](crate::Conversion::run) puts it in a file.
    pub streamed: bool,
}
