//! Takes what the library writes to our output. The library wants a writer that it can send to
//! another thread, which ours is not.

use std::io::{self, Write};
use std::sync::mpsc::{Receiver, Sender, channel};

/// What the library writes to.
pub(crate) struct QueuedWriter(Sender<Vec<u8>>);

/// Our output, and the bytes that are on their way to it.
pub(crate) struct QueuedOutput<'a> {
    queue: Receiver<Vec<u8>>,
    out: &'a mut dyn Write,
}

/// The two ends of a queue before `out`.
pub(crate) fn queue_before(out: &mut dyn Write) -> (QueuedWriter, QueuedOutput<'_>) {
    let (sender, queue) = channel();
    (QueuedWriter(sender), QueuedOutput { queue, out })
}

impl QueuedOutput<'_> {
    /// Writes all that is queued. Called after every row, this keeps the queue to a page.
    pub fn drain(&mut self) -> io::Result<()> {
        for bytes in self.queue.try_iter() {
            self.out.write_all(&bytes)?;
        }
        Ok(())
    }
}

impl Write for QueuedWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.0.send(bytes.to_vec()) {
            Ok(()) => Ok(bytes.len()),
            Err(_) => Err(io::ErrorKind::BrokenPipe.into()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
