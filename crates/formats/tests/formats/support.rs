//! Reading and writing whole files in one call.

use polyrate_core::{Dtype, Scalar, Signal, with_scalar};
use polyrate_formats::{
    Encoder, FileSize, Format, Header, Length, Metadata, ReadOptions, SampleType, SignalFile,
};
use polyrate_storage::Data;
use proptest::test_runner::{Config, RngSeed};

/// A multiple of every sample's size, and short enough to end within frames.
const BLOCK_BYTES: usize = 48;

/// Property tests that try the same `cases` on every run.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(5),
        failure_persistence: None,
        ..Config::default()
    }
}

pub fn format(name: &str) -> Format {
    name.parse().unwrap()
}

/// The options for headerless samples.
pub fn headerless(dtype: Dtype, channels: usize) -> ReadOptions {
    ReadOptions {
        input_dtype: Some(SampleType::Plain(dtype)),
        channels: Some(channels as u64),
        ..ReadOptions::default()
    }
}

#[track_caller]
pub fn header_with(bytes: &[u8], options: &ReadOptions) -> Header {
    match SignalFile::read(Data::memory(bytes), options) {
        Ok(file) => file.header,
        Err(error) => {
            let start = String::from_utf8_lossy(&bytes[..bytes.len().min(400)]);
            panic!("{error}\n{start}");
        }
    }
}

#[track_caller]
pub fn read_with(bytes: &[u8], options: &ReadOptions) -> Signal<'static> {
    let header = header_with(bytes, options);
    header.load(Data::memory(bytes)).unwrap().into_owned()
}

#[track_caller]
pub fn read(bytes: &[u8]) -> Signal<'static> {
    read_with(bytes, &ReadOptions::default())
}

/// The real numbers of `signal` in memory order, unscaled.
pub fn numbers(signal: &Signal<'_>) -> Vec<f64> {
    with_scalar!(signal.spec().dtype(), S => {
        let samples = bytemuck::pod_collect_to_vec::<u8, S>(signal.as_bytes());
        samples.into_iter().map(Scalar::to::<f64>).collect()
    })
}

/// The real numbers in the file `bytes`.
#[track_caller]
pub fn read_numbers(bytes: &[u8]) -> Vec<f64> {
    numbers(&read(bytes))
}

/// Reading `bytes` must fail, with all of `words` in the message.
#[track_caller]
pub fn assert_refused_with(bytes: &[u8], options: &ReadOptions, words: &[&str]) {
    let data = Data::memory(bytes);
    let result = SignalFile::read(data, options).and_then(|file| file.header.load(data));
    let message = result.unwrap_err().to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

#[track_caller]
pub fn assert_refused(bytes: &[u8], words: &[&str]) {
    assert_refused_with(bytes, &ReadOptions::default(), words);
}

/// The file for `signal`, which must have the size that its writer foretold.
pub fn write_with(format: Format, signal: &Signal<'_>, metadata: &Metadata) -> Vec<u8> {
    let mut encoder = Encoder::new(format, signal.spec(), metadata).unwrap();
    let size = encoder.size();
    let signal = encoder.arrange(signal.clone()).unwrap();

    let mut bytes = encoder.start(Length::Known).unwrap();
    for block in signal.as_bytes().chunks(BLOCK_BYTES) {
        bytes.extend(encoder.encode(block, &mut Vec::new()).unwrap());
    }
    bytes.extend(encoder.finish().unwrap().tail);

    match size {
        FileSize::Exact(size) => assert_eq!(bytes.len() as u64, size, "{format}"),
        FileSize::AtMost(size) => assert!(bytes.len() as u64 <= size, "{format}"),
    }
    bytes
}

pub fn write(format: Format, signal: &Signal<'_>) -> Vec<u8> {
    write_with(format, signal, &Metadata::default())
}

/// The file `bytes` as it is written back in `format`, with its metadata.
#[track_caller]
pub fn rewrite(format: Format, bytes: &[u8], options: &ReadOptions) -> Vec<u8> {
    let header = header_with(bytes, options);
    let signal = header.load(Data::memory(bytes)).unwrap();
    write_with(format, &signal, &header.metadata)
}
