//! The readers and writers, on files made by hand from each format's specification.

mod aiff;
mod archive;
mod csv;
mod csv_time;
mod damage;
mod exercise;
mod json;
mod npy;
mod round_trip;
mod wav;

use polyrate_core::{Dtype, Scalar, Signal, with_scalar};
use polyrate_formats::{Data, Encoder, Format, Header, Labels, Options};
use proptest::test_runner::{Config, RngSeed};

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(5),
        failure_persistence: None,
        ..Config::default()
    }
}

fn read_with(bytes: &[u8], options: &Options) -> (Header, Signal<'static>) {
    let data = Data::memory(bytes);
    let context = |error| {
        panic!(
            "{error}\n{}",
            String::from_utf8_lossy(&bytes[..bytes.len().min(400)])
        )
    };
    let header = Header::read(data, options).unwrap_or_else(context);
    let signal = header.load(data).unwrap().into_owned();
    (header, signal)
}

fn read(bytes: &[u8]) -> Signal<'static> {
    read_with(bytes, &Options::default()).1
}

/// The real numbers of `signal` in memory order, unscaled.
fn numbers(signal: &Signal<'_>) -> Vec<f64> {
    with_scalar!(signal.spec().dtype(), S => {
        bytemuck::pod_collect_to_vec::<u8, S>(signal.as_bytes()).into_iter().map(Scalar::to::<f64>).collect()
    })
}

#[track_caller]
fn assert_refused_with(bytes: &[u8], options: &Options, words: &[&str]) {
    let data = Data::memory(bytes);
    let message = Header::read(data, options)
        .and_then(|header| header.load(data))
        .unwrap_err()
        .to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

#[track_caller]
fn assert_refused(bytes: &[u8], words: &[&str]) {
    assert_refused_with(bytes, &Options::default(), words);
}

fn write(format: Format, signal: &Signal<'_>, labels: &Labels) -> Vec<u8> {
    let mut encoder = Encoder::new(format, signal.spec(), labels).unwrap();
    let signal = encoder.arrange(signal.clone()).unwrap();
    let mut bytes = encoder.head();
    for block in signal.as_bytes().chunks(48) {
        bytes.extend(encoder.encode(block, &mut Vec::new()));
    }
    bytes.extend(encoder.tail());
    assert!(bytes.len() as u64 <= encoder.size());
    bytes
}

fn headerless(dtype: Dtype, channels: usize) -> Options {
    Options {
        input_dtype: Some(dtype),
        channels: Some(channels as u64),
        ..Options::default()
    }
}
