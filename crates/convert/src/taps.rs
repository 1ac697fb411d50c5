//! Reads a filter's taps from a file.

use polyrate_core::{Backend, Dtype, MAX_TAPS, Op, Operation, Value};
use polyrate_engine::Engine;
use polyrate_formats::{ReadOptions, Result, SignalFile, fail};
use polyrate_storage::Data;

/// The memory that a tap takes while a conversion is planned. It is an `f64` in the request, and in
/// the operation and the plan of both the whole signal and one block of it.
pub(crate) const PLANNING_BYTES_PER_TAP: u64 = 5 * size_of::<f64>() as u64;

/// Refuses the list of taps in `text` before it is parsed, if it would take too much memory.
pub(crate) fn check_list_memory(text: &str, options: &ReadOptions) -> Result<()> {
    let is_separator = |letter: char| letter == ',' || letter.is_whitespace();
    let numbers = text.split(is_separator).filter(|item| !item.is_empty());
    check_memory(numbers.count(), text.len(), options)
}

/// `source_bytes` is the size of the text or the file that the taps are read from.
fn check_memory(count: usize, source_bytes: usize, options: &ReadOptions) -> Result<()> {
    let bytes = PLANNING_BYTES_PER_TAP * count as u64 + source_bytes as u64;
    options.check_memory(bytes, &format!("{count} taps"), "use a shorter filter")
}

/// The taps in `file`: a list of numbers, or one channel in any format. Of `limits`, only the
/// memory applies.
pub(crate) fn read_taps(file: &[u8], limits: &ReadOptions) -> Result<Vec<f64>> {
    if let Ok(text) = str::from_utf8(file)
        && !is_table(text)
    {
        check_list_memory(text, limits)?;
        if let Ok(taps) = Vec::read(text.trim()) {
            return Ok(taps);
        }
    }

    let data = Data::memory(file);
    let options = ReadOptions {
        samples_only: true,
        memory: limits.memory,
        ..ReadOptions::default()
    };
    let header = SignalFile::read(data, &options)?.header;

    let shape = header.spec.shape();
    let dtype = header.spec.dtype();
    let long_axes = shape.iter().filter(|&&length| length != 1).count();
    if dtype.is_complex() || long_axes > 1 {
        fail!(
            Parameter,
            "found {dtype} of shape {shape:?}: give one row or one column of real numbers"
        );
    }
    let count: usize = shape.iter().product();
    if count > MAX_TAPS {
        fail!(
            Limit,
            "{count} taps are past the limit of {MAX_TAPS}: use a shorter filter"
        );
    }

    check_memory(count, file.len(), limits)?;

    // Keeping every sample is the engine's way to change the type, and scales audio to ±1.
    let widen = Operation::new(Op::Downsample)
        .factor(1)
        .axis(0)
        .dtype(Dtype::Float64);
    let engine = Engine::builder().threads(1).backend(Backend::Cpu).build()?;
    let output = engine.run(&widen, &header.load(data)?)?;
    Ok(output.signal.into_vec()?)
}

/// Whether `text` has lines such as `0,25`, which may have decimal commas, and is not one list
/// wrapped over lines as NumPy prints it.
fn is_table(text: &str) -> bool {
    let lines = text.lines().filter(|line| !line.trim().is_empty());
    let is_row = |line: &str| line.contains(',') && !line.trim_end().ends_with(',');
    lines.clone().count() > 1 && lines.clone().all(is_row)
}
