//! A stream gives what the whole signal gives.

use polyrate::{Dtype, Op, Signal};

use crate::support::compare::{assert_close, floats};
use crate::support::engines::{ENGINES, NamedEngine, cpu};
use crate::support::parse::{operation, plan};
use crate::support::random::Random;
use crate::support::streams::{STREAMED, stereo_stream};

const CHANNELS: usize = 2;

/// Operations that a stream must refuse.
const NEED_THE_WHOLE_SIGNAL: &[&str] = &[
    "fourier factor=2",
    "decimate factor=2",
    "resample up=2 pad=mean",
    "resample up=2 nan=interpolate",
    "downsample factor=2 phase=last",
];

/// The kinds of operation that need the whole signal whatever their parameters are.
const NEVER_STREAMED: &[Op] = &[Op::Fourier];

#[test]
fn every_operation_is_streamed_or_refused() {
    for op in Op::ALL {
        let (list, name) = if NEVER_STREAMED.contains(op) {
            (NEED_THE_WHOLE_SIGNAL, "NEED_THE_WHOLE_SIGNAL")
        } else {
            (STREAMED, "STREAMED")
        };
        let is_listed = list.iter().any(|text| operation(text).op() == *op);
        assert!(is_listed, "add a case of {op} to `{name}`");
    }
}

/// Pushes the interleaved samples `x` in blocks of random sizes.
fn assert_streams(
    engine: &NamedEngine,
    text: &str,
    x: &[f32],
    whole: &Signal,
    random: &mut Random,
) {
    let samples = x.len() / CHANNELS;
    let ratio = plan(text, Dtype::Float32, 0).ratio().to_f64();
    let bytes_per_output = CHANNELS * whole.spec().dtype().size();
    let context = format!("{engine}: {text} on {samples} samples");

    let mut stream = stereo_stream(&engine.engine, text).unwrap();
    let mut output = Vec::new();
    let mut pushed = 0;
    while pushed < samples {
        let count = random.pick(&[0, 1, 2, 100, 1500]).min(samples - pushed);
        let block = &x[CHANNELS * pushed..CHANNELS * (pushed + count)];
        let block = Signal::interleaved(block, CHANNELS).unwrap();
        output.extend_from_slice(stream.push_bytes(block.as_bytes()).unwrap());
        pushed += count;

        let due = ((pushed as f64 - stream.delay() as f64 - 1.0) * ratio) as usize;
        let delivered = output.len() / bytes_per_output;
        assert!(delivered >= due, "{context} is late after {pushed}");
    }
    output.extend_from_slice(stream.finish_bytes().unwrap());

    let joined = Signal::from_bytes(whole.spec().clone(), &output).unwrap();
    assert_close(&floats(&joined), &floats(whole), 1e-5, &context);
}

#[test]
fn blocks_of_any_size_give_the_whole_signal_within_the_stated_delay() {
    let mut random = Random::new(20);
    for text in STREAMED {
        for samples in [0, 1, 17, 7000] {
            let noise = random.noise(CHANNELS * samples);
            let x: Vec<f32> = noise.iter().map(|&x| x as f32).collect();
            let signal = Signal::interleaved(&x, CHANNELS).unwrap();
            let whole = cpu().run(&operation(text), &signal).signal;

            for engine in ENGINES.iter() {
                assert_streams(engine, text, &x, &whole, &mut random);
            }
        }
    }
}

#[test]
fn what_needs_the_whole_signal_says_so() {
    for text in NEED_THE_WHOLE_SIGNAL {
        let error = stereo_stream(&cpu().engine, text).unwrap_err().to_string();
        assert!(error.contains("whole signal"), "{text}: {error}");
    }
}

#[test]
fn a_stream_refuses_wrong_blocks_and_takes_none_after_a_hole() {
    let mut stream = stereo_stream(&cpu().engine, "resample up=2 nan=reject").unwrap();

    // Half a sample, and the wrong type. Neither does any harm.
    assert!(stream.push::<f32, f32>(&[0.0; 3]).is_err());
    assert!(stream.push::<i16, f32>(&[0; 4]).is_err());
    stream.push::<f32, f32>(&[0.0; 20]).unwrap();

    let error = stream.push::<f32, f32>(&[0.0, f32::NAN]).unwrap_err();
    assert!(error.to_string().starts_with("sample 10 of channel 1"));
    assert!(stream.finish::<f32>().is_err());
}

#[test]
fn a_stream_takes_no_block_after_its_end() {
    let mut stream = stereo_stream(&cpu().engine, "resample up=2").unwrap();
    stream.finish::<f32>().unwrap();
    assert!(stream.push::<f32, f32>(&[0.0; 2]).is_err());
}
