//! Calls that the CPU and the GPU share.

use polyrate_gpu::{FaultSwitch, InjectedFault};

use super::*;

/// An engine that believes its GPU to be just as fast as its CPU.
fn evenly_matched(options: Options) -> Engine {
    engine_with(CPU, options)
}

/// Fails unless `output` is what the CPU alone makes of `signal`, but for rounding.
fn assert_near_the_cpus(output: &Output, operation: &Operation, signal: &Signal) {
    let on_cpu = operation.clone().backend(Backend::Cpu);
    let expected = Engine::new().run(&on_cpu, signal).unwrap();
    assert!(expected.clipped > 0);
    assert_eq!(output.clipped, expected.clipped);

    let found: &[i16] = output.signal.as_slice().unwrap();
    let expected: &[i16] = expected.signal.as_slice().unwrap();
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().zip(expected).all(|(a, b)| a.abs_diff(*b) <= 1));
}

#[test]
fn both_backends_fill_one_output_whether_it_is_cut_in_time_or_between_channels() {
    // Odd lengths, so that the backends' parts meet inside a word.
    for channels in [1, 3, 41] {
        let samples = (2_000_000 / channels) | 2;
        let mono = loud(channels * samples);
        let spec = Spec::planar(Dtype::Int16, channels, samples).unwrap();
        let signal = Signal::from_bytes(spec.with_audio(true), mono.as_bytes()).unwrap();

        let engine = evenly_matched(Options::default());
        let output = engine.run(&halve(), &signal).unwrap();
        assert_eq!(output.backend, Backend::Gpu);
        assert_near_the_cpus(&output, &halve(), &signal);

        let counts = engine.gpu_host_counts().unwrap();
        let all_bytes = signal.spec().bytes() + output.signal.spec().bytes();
        let share = (counts.imported_bytes + counts.staged_bytes) as f64 / all_bytes as f64;
        assert!((0.3..0.6).contains(&share), "{channels} channels: {share}");
    }
}

#[test]
fn each_clip_of_a_shared_batch_tells_where_it_ran() {
    let engine = evenly_matched(Options::default());
    let signal = loud(50_000);
    let plan = Plan::new(&halve(), signal.spec()).unwrap();

    let mut backends = Vec::new();
    for output in engine.execute_batch(&[(&plan, &signal); 40], &Control::new()) {
        let output = output.unwrap();
        assert_near_the_cpus(&output, &halve(), &signal);
        backends.push(output.backend);
    }
    assert_eq!(backends[..12], [Backend::Gpu; 12]);
    assert_eq!(backends[24..], [Backend::Cpu; 16]);
}

#[test]
fn a_fault_in_the_gpus_part_leaves_the_whole_call_to_the_cpu() {
    let faults = FaultSwitch::default();
    faults.turn_on(InjectedFault::StopMidway);
    let engine = evenly_matched(Options {
        faults,
        ..Options::default()
    });
    let signal = loud(MEDIUM_SAMPLES);
    let plan = Plan::new(&halve(), signal.spec()).unwrap();
    let control = Control::new();

    assert_is_the_cpus(&engine.execute(&plan, &signal, &control).unwrap(), &signal);
    assert_eq!(engine.fallbacks(), 1);
    assert_eq!(control.progress(), 1.0);
}
