//! The memory of signals and streams, which a device imports.

use std::time::Instant;

use polyrate_core::lending::find_loan;
use polyrate_gpu::{FaultSwitch, InjectedFault, Limits, TransferRoute};

use super::*;

/// For the route that Vulkan's discrete GPUs take. Metal and DX12 import nothing.
fn importing() -> Options {
    Options {
        route: Some(TransferRoute::Dma),
        ..Options::default()
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Vulkan")]
fn the_host_copies_no_sample_of_an_owned_signal_and_a_result_is_given_away_uncopied() {
    let engine = engine_with(FREE, importing());
    let output = engine.run(&halve(), &loud(700_001)).unwrap();
    let counts = engine.gpu_host_counts().unwrap();
    assert_eq!(counts.staged_bytes, 0);
    assert_eq!(counts.imports, 2);

    let address = output.signal.as_bytes().as_ptr().addr();
    let samples: Vec<i16> = output.signal.into_vec().unwrap();
    assert_eq!(samples.as_ptr().addr(), address);
    assert!(find_loan(&(address..address + 1)).is_none());
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Vulkan")]
fn a_stream_imports_its_queues_once_for_all_blocks() {
    let engine = engine_with(FREE, importing());
    let block = loud(400_000);
    let mut stream = Stream::new(&engine, &halve(), block.spec()).unwrap();
    let mut push_three = || {
        for _ in 0..3 {
            stream.push_bytes(block.as_bytes()).unwrap();
        }
        engine.gpu_host_counts().unwrap()
    };

    let warm = push_three();
    let later = push_three();
    assert_eq!(later.staged_bytes, 0);
    assert_eq!(later.imports, warm.imports);
    assert_eq!(later.buffers, warm.buffers);
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Vulkan")]
fn after_a_hang_the_cpu_works_in_memory_that_the_device_cannot_reach() {
    let faults = FaultSwitch::default();
    let hanging_engine = || {
        let options = Options {
            faults: faults.clone(),
            timeout: Duration::from_millis(50),
            ..importing()
        };
        engine_with(FREE, options)
    };
    let whole = hanging_engine();
    let streaming = hanging_engine();
    faults.turn_on(InjectedFault::Hang);

    let signal = loud(700_000);
    let output = whole.run(&halve(), &signal);
    let mut stream = Stream::new(&streaming, &halve(), signal.spec()).unwrap();
    let streamed = stream.push_bytes(signal.as_bytes());
    faults.turn_off();

    let output = output.unwrap();
    let streamed = streamed.unwrap();
    assert_is_the_cpus(&output, &signal);
    assert_eq!(streaming.fallbacks(), 1);
    for bytes in [output.signal.as_bytes(), streamed] {
        let start = bytes.as_ptr().addr();
        let loan = find_loan(&(start..start + bytes.len())).unwrap();
        assert!(!loan.may_be_written());
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Vulkan")]
fn memory_is_given_back_after_a_refused_call_though_no_other_follows() {
    let options = Options {
        limits: Limits {
            values: 20_000,
            ..Limits::default()
        },
        idle_time: Duration::ZERO,
        ..importing()
    };
    let engine = engine_with(FREE, options);
    // A size that no other test asks for, so that none takes the memory over.
    let mut samples = vec![0.5f32; 100_000];
    samples[0] = f32::NAN;
    let signal = Signal::interleaved(&samples, 1).unwrap().into_owned();
    let start = signal.as_bytes().as_ptr().addr();
    let loan = Arc::downgrade(&find_loan(&(start..start + 1)).unwrap());

    // The first batch is refused while the device has the second.
    let refusal = engine
        .run(&halve().dtype(Dtype::Int16), &signal)
        .unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::Signal);
    drop(signal);

    let began = Instant::now();
    while loan.strong_count() > 0 {
        assert!(
            began.elapsed() < Duration::from_secs(60),
            "it is still held"
        );
        std::thread::sleep(Duration::from_millis(20));
    }
}
