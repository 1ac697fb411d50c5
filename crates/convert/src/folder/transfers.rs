//! How many files are under way at once when a folder is a prefix of an object store.
//!
//! A worker then spends most of its time waiting for the store. So there are many more workers
//! than cores, each with one file: while some wait, others compute.

use polyrate_storage::{Place, memory_to_read_object, memory_to_write_object};

use crate::converter::Converter;

/// Enough for about 500 small objects a second, at the 30 ms that a request to S3 takes.
const MAX_WORKERS: u64 = 32;
/// The most memory that they take together. Ten large objects at a time fill a fast link.
const MAX_MEMORY: u64 = 1 << 30;
/// A signal with its output and its scratch is taken to need this many times the input's size.
const MEMORY_PER_INPUT_BYTE: u64 = 4;
/// And at least this much, for a filter and buffers.
const LEAST_WORK_MEMORY: u64 = 8 << 20;

/// The workers of a folder, and the memory that each may use while the others work too.
#[derive(Clone, Copy, Debug)]
pub(super) struct WorkerBudget {
    pub workers: usize,
    pub memory_share: u64,
}

/// The memory beside a conversion's own that takes `input_bytes` from `from`, and `output_bytes`
/// to `to`.
pub(super) fn transfer_memory(
    from: &Place,
    input_bytes: u64,
    to: &Place,
    output_bytes: u64,
) -> u64 {
    let mut memory = 0;
    if from.as_object().is_some() {
        memory += memory_to_read_object(input_bytes);
    }
    if to.as_object().is_some() {
        memory += memory_to_write_object(output_bytes);
    }
    memory
}

/// As many workers as there is memory for, if each has a file of the `largest` size.
pub(super) fn budget(
    from: &Place,
    to: &Place,
    largest: u64,
    converter: &Converter,
) -> WorkerBudget {
    let limits = &converter.limits;
    let held = largest.saturating_mul(MEMORY_PER_INPUT_BYTE);
    let work = LEAST_WORK_MEMORY + held.min(limits.stream_above);
    // All workers may be planning at once, each with as much memory as that is allowed.
    let planning = converter.request.options().memory.unwrap_or(0);
    let needed = work.max(planning) + transfer_memory(from, largest, to, largest);

    let workers = (limits.memory.min(MAX_MEMORY) / needed).clamp(1, MAX_WORKERS);
    WorkerBudget {
        workers: workers as usize,
        memory_share: limits.memory / workers,
    }
}
