//! Runs a stream on a thread of its own, so that a GPU works while blocks are read and written:
//!
//! ```text
//! caller   read 0 | read 1    | write 0, read 2 | write 1, read 3 | write 2   | write 3
//! stream          | compute 0 | compute 1       | compute 2       | compute 3 |
//! ```
//!
//! On the CPU this would gain little beyond `prefetch`, and it costs a copy of the output.

use std::sync::mpsc::channel;
use std::time::Duration;

use polyrate_core::{Signal, Spec};
use polyrate_engine::Stream;
use polyrate_formats::Result;

use crate::summary::timed;

/// One is computed while the other is written and read.
pub(crate) const OVERLAPPED_BLOCKS: usize = 2;

/// A block on its way to the stream's thread and back.
struct Parcel {
    input: Signal<'static>,
    input_bytes: usize,
    /// Words, so that any sample type is aligned.
    output: Vec<u64>,
    output_bytes: usize,
}

impl Parcel {
    fn compute(mut self, stream: &mut Stream) -> Result<Self> {
        let output = stream.push_bytes(&self.input.as_bytes()[..self.input_bytes])?;
        self.output_bytes = output.len();
        self.output
            .resize(output.len().div_ceil(size_of::<u64>()), 0);
        bytemuck::cast_slice_mut(&mut self.output)[..output.len()].copy_from_slice(output);
        Ok(self)
    }

    fn output(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.output)[..self.output_bytes]
    }
}

/// Pushes all that `read` gives through `stream`, in blocks like `block`, and hands the outputs to
/// `write` in order. A block that `read` does not fill is the last. Adds to `compute_time`.
pub(crate) fn push_all(
    stream: &mut Stream,
    block: &Spec,
    compute_time: &mut Duration,
    mut read: impl FnMut(&mut [u8]) -> Result<usize>,
    mut write: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let mut idle = Vec::with_capacity(OVERLAPPED_BLOCKS);
    for _ in 0..OVERLAPPED_BLOCKS {
        idle.push(Parcel {
            input: Signal::zeros(block.clone())?,
            input_bytes: 0,
            output: Vec::new(),
            output_bytes: 0,
        });
    }

    std::thread::scope(|scope| {
        // Returning early drops `to_stream`, which ends the thread.
        let (to_stream, inputs) = channel::<Parcel>();
        let (outputs, from_stream) = channel();
        let thread = std::thread::Builder::new().name("polyrate-stream".to_owned());
        thread.spawn_scoped(scope, move || {
            for parcel in inputs {
                _ = outputs.send(timed(compute_time, || parcel.compute(stream)));
            }
        })?;

        let mut has_ended = false;
        loop {
            while !has_ended && let Some(mut parcel) = idle.pop() {
                parcel.input_bytes = read(parcel.input.as_bytes_mut())?;
                has_ended = parcel.input_bytes < block.bytes();
                _ = to_stream.send(parcel);
            }
            if idle.len() == OVERLAPPED_BLOCKS {
                return Ok(());
            }

            // Only a panic ends the thread early, and the scope passes that on.
            let Ok(computed) = from_stream.recv() else {
                return Ok(());
            };
            let parcel = computed?;
            write(parcel.output())?;
            idle.push(parcel);
        }
    })
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;
    use std::io::{self, Read};

    use polyrate_core::{Dtype, Op, Operation};
    use polyrate_engine::Engine;

    use super::*;

    /// Sends `samples` through a stream that doubles them, in blocks of four. Gives the output, and
    /// the order of reading and writing. Writing fails once the output has `room` samples.
    fn double(samples: &[f32], room: usize) -> (Result<Vec<f32>>, String) {
        let block = Spec::interleaved(Dtype::Float32, 4, 1).unwrap();
        let operation = Operation::new(Op::Upfirdn).taps(vec![2.0]);
        let mut stream = Stream::new(&Engine::new(), &operation, &block).unwrap();

        let order = RefCell::new(String::new());
        let mut input: &[u8] = bytemuck::cast_slice(samples);
        let mut output = Vec::new();
        let read = |buffer: &mut [u8]| {
            order.borrow_mut().push('r');
            Ok(input.read(buffer)?)
        };
        let write = |bytes: &[u8]| {
            order.borrow_mut().push('w');
            if output.len() >= room {
                return Err(io::Error::from(io::ErrorKind::StorageFull).into());
            }
            output.extend_from_slice(bytemuck::cast_slice(bytes));
            Ok(())
        };
        let outcome = push_all(&mut stream, &block, &mut Duration::default(), read, write);
        (outcome.map(|()| output), order.into_inner())
    }

    #[test]
    fn the_next_block_is_read_before_the_last_is_written_and_all_come_out_in_order() {
        for (length, order) in [(0, "rw"), (3, "rw"), (8, "rrwrww"), (13, "rrwrwrww")] {
            let samples: Vec<f32> = (0..length).map(|n| n as f32).collect();
            let doubled: Vec<f32> = (0..length).map(|n| 2.0 * n as f32).collect();
            let (output, found_order) = double(&samples, usize::MAX);
            assert_eq!(output.unwrap(), doubled);
            assert_eq!(found_order, order);
        }
    }

    #[test]
    fn a_failed_write_stops_the_reading_and_the_stream() {
        let (outcome, order) = double(&[1.0; 100], 4);
        assert!(outcome.is_err());
        assert_eq!(order, "rrwrw");
    }
}
