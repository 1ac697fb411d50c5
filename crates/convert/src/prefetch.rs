//! Reads and decodes on a thread of its own, while the caller filters and writes the block before.
//!
//! Decoding a file is work for one thread, and often more of it than the filter has.

use std::sync::mpsc::{Receiver, Sender, channel};

use polyrate_core::{Signal, Spec};
use polyrate_formats::{Header, Note, Result, Samples, fail};
use polyrate_storage::Data;

/// One is filled while the other is in use.
pub(crate) const PREFETCHED_BLOCKS: usize = 2;

/// A block that the reader's thread has filled.
struct FilledBlock {
    signal: Signal<'static>,
    /// Fewer than the signal has only in the last block.
    bytes: usize,
    /// Those of the whole input, in the last block.
    notes: Vec<Note>,
}

/// The samples that come from the reader's thread.
struct PrefetchedSamples {
    filled: Receiver<Result<FilledBlock>>,
    emptied: Sender<Signal<'static>>,
    current: FilledBlock,
    /// The bytes of `current` that have been given out.
    position: usize,
}

/// Calls `consume` with the samples of `header` in `data`, which are read in blocks like `block`.
pub(crate) fn with_samples<T>(
    header: &Header,
    data: Data<'_>,
    block: &Spec,
    consume: impl FnOnce(&mut dyn Samples) -> Result<T>,
) -> Result<T> {
    let (emptied, to_fill) = channel();
    let (to_consume, filled) = channel();
    for _ in 0..PREFETCHED_BLOCKS {
        _ = emptied.send(Signal::zeros(block.clone())?);
    }

    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().name("polyrate-read".to_owned());
        thread.spawn_scoped(scope, move || {
            if let Err(error) = fill_all(header, data, &to_fill, &to_consume) {
                _ = to_consume.send(Err(error));
            }
        })?;

        // Returning early drops `emptied`, which ends the thread.
        consume(&mut PrefetchedSamples {
            current: receive(&filled)?,
            filled,
            emptied,
            position: 0,
        })
    })
}

/// Fills the blocks that come from `to_fill`, until the samples end or nobody wants them.
fn fill_all(
    header: &Header,
    data: Data<'_>,
    to_fill: &Receiver<Signal<'static>>,
    to_consume: &Sender<Result<FilledBlock>>,
) -> Result<()> {
    let mut samples = header.samples(data)?;
    for mut signal in to_fill {
        let mut block = FilledBlock {
            bytes: samples.read(signal.as_bytes_mut())?,
            signal,
            notes: Vec::new(),
        };
        let is_last = block.is_last();
        if is_last {
            block.notes = samples.take_notes();
        }
        if to_consume.send(Ok(block)).is_err() || is_last {
            break;
        }
    }
    Ok(())
}

fn receive(filled: &Receiver<Result<FilledBlock>>) -> Result<FilledBlock> {
    match filled.recv() {
        Ok(block) => block,
        // Only a panic ends the thread without a word, and the scope passes that on.
        Err(_) => fail!(Input, "the input could not be read to its end"),
    }
}

impl FilledBlock {
    fn is_last(&self) -> bool {
        self.bytes < self.signal.as_bytes().len()
    }
}

impl PrefetchedSamples {
    /// Goes on to the next block, if all of this one has been given out and there is another.
    fn advance(&mut self) -> Result<()> {
        if self.position == self.current.bytes && !self.current.is_last() {
            let used = std::mem::replace(&mut self.current, receive(&self.filled)?);
            _ = self.emptied.send(used.signal);
            self.position = 0;
        }
        Ok(())
    }

    /// Gives out at most so many `bytes` of the current block.
    fn take(&mut self, bytes: usize) -> &[u8] {
        let start = self.position;
        self.position = self.current.bytes.min(start + bytes);
        &self.current.signal.as_bytes()[start..self.position]
    }
}

impl Samples for PrefetchedSamples {
    fn read(&mut self, block: &mut [u8]) -> Result<usize> {
        let mut filled = 0;
        while filled < block.len() {
            self.advance()?;
            let part = self.take(block.len() - filled);
            if part.is_empty() {
                break;
            }
            block[filled..][..part.len()].copy_from_slice(part);
            filled += part.len();
        }
        Ok(filled)
    }

    fn next_block<'a>(&'a mut self, room: &'a mut [u8]) -> Result<&'a [u8]> {
        self.advance()?;
        if self.current.is_last() || self.current.bytes - self.position >= room.len() {
            return Ok(self.take(room.len()));
        }
        let filled = self.read(room)?;
        Ok(&room[..filled])
    }

    fn take_notes(&mut self) -> Vec<Note> {
        std::mem::take(&mut self.current.notes)
    }
}

#[cfg(test)]
mod tests {
    use polyrate_core::Dtype;
    use polyrate_formats::{ReadOptions, SignalFile};

    use super::*;

    /// A table with the numbers below `length`.
    fn ramp(length: usize) -> String {
        let rows = (0..length).map(|n| format!("{n}\n"));
        "x\n".to_owned() + &rows.collect::<String>()
    }

    fn header_of(text: &str) -> Header {
        let file = SignalFile::read(Data::memory(text.as_bytes()), &ReadOptions::default());
        file.unwrap().header
    }

    /// The samples of `text`, prefetched four at a time and taken `taken` at a time.
    fn read_all(header: &Header, text: &str, taken: usize) -> Result<Vec<f64>> {
        let block = Spec::array(Dtype::Float64, &[4])?;
        with_samples(header, Data::memory(text.as_bytes()), &block, |samples| {
            let mut values = Vec::new();
            let mut room = vec![0; taken * size_of::<f64>()];
            loop {
                let (numbers, _) = samples.next_block(&mut room)?.as_chunks();
                values.extend(numbers.iter().map(|&bytes| f64::from_le_bytes(bytes)));
                if numbers.len() < taken {
                    return Ok(values);
                }
            }
        })
    }

    #[test]
    fn all_samples_come_in_order_whatever_the_size_of_the_callers_blocks() {
        for length in [1, 4, 8, 13, 40] {
            let text = ramp(length);
            let want: Vec<f64> = (0..length).map(|n| n as f64).collect();
            for taken in [1, 3, 4, 9] {
                assert_eq!(read_all(&header_of(&text), &text, taken).unwrap(), want);
            }
        }
    }

    #[test]
    fn an_error_of_the_reader_reaches_the_caller() {
        let text = ramp(40);
        let error = read_all(&header_of(&text), &text.replace("30", "no"), 4).unwrap_err();
        assert!(error.to_string().contains("line 32 has changed"));
    }

    #[test]
    fn a_caller_that_stops_early_ends_the_thread() {
        let text = ramp(40);
        let block = Spec::array(Dtype::Float64, &[4]).unwrap();
        let data = Data::memory(text.as_bytes());
        let outcome = with_samples(&header_of(&text), data, &block, |samples| {
            samples.read(&mut [0; 8])
        });
        assert_eq!(outcome.unwrap(), 8);
    }
}
