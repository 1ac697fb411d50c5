//! A filter that is uploaded as a file beside the signal.

use polyrate_convert::size::Size;

use crate::http::problem::Problem;
use crate::http::service::{Admission, Reservation};

/// The memory that one byte of the file comes to: itself, and four more once it is parsed, since
/// two bytes of text can become a tap of eight.
const MEMORY_PER_BYTE: u64 = 5;
/// The taps may take one part in this many of the memory for uploads.
const SHARE_OF_UPLOADS: u64 = 4;

/// The content of a `taps` part. It is parsed later, off the async runtime.
#[derive(Default)]
pub struct TapsFile {
    pub content: Vec<u8>,
    /// The size of file that `memory` is enough for.
    reserved_for: u64,
    memory: Reservation,
}

impl TapsFile {
    /// Appends `chunk`, and waits briefly for the memory that it needs.
    pub async fn push(&mut self, admission: &Admission, chunk: &[u8]) -> Result<(), Problem> {
        let size = (self.content.len() + chunk.len()) as u64;
        let largest = admission.budget.heavy_uploads() / MEMORY_PER_BYTE / SHARE_OF_UPLOADS;
        if size > largest {
            return Err(Problem::too_large(format!(
                "`taps` is past its limit of {}, which follows from --memory: use a shorter filter",
                Size(largest)
            )));
        }

        if size > self.reserved_for {
            // An eighth more than is needed, so that not every chunk has to ask.
            let wanted = size + size / 8;
            let bytes = (wanted - self.reserved_for) * MEMORY_PER_BYTE;
            self.memory.add(admission.upload_memory(bytes).await?);
            self.reserved_for = wanted;
        }
        self.content.extend_from_slice(chunk);
        Ok(())
    }
}
