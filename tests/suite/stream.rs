//! A stream gives what the whole signal gives.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use polyrate::{Dtype, Engine, Signal, Spec, Stream};

use crate::tester::{PATHS, Random, assert_close, cpu, floats, operation};

const STREAMED: [&str; 14] = [
    "resample up=160 down=441",
    "resample up=44101 down=48000",
    "resample down=30 pad=antireflect",
    "resample up=21 pad=symmetric quality=fast",
    "resample up=3 down=2 quality=scipy",
    "resample up=3 down=2 quality=scipy pad=smooth",
    "resample dtype=float64",
    "upfirdn up=7 down=2 taps=1,2,3",
    "upfirdn down=50 taps=1,2,3,4,5,6,7,8,9 pad=reflect",
    "interp factor=3",
    "decimate factor=5 filter=fir phase=3",
    "decimate factor=4 filter=fir zero_phase=false",
    "upsample factor=3 phase=1",
    "downsample factor=7 phase=4 dtype=float64",
];

fn stereo() -> Spec {
    Spec::interleaved(Dtype::Float32, 0, 2).unwrap()
}

#[test]
fn blocks_of_any_size_give_the_whole_signal_within_the_stated_delay() {
    let mut random = Random(20);
    for text in STREAMED {
        for samples in [0, 1, 17, 7000] {
            let x: Vec<f32> = random
                .noise(2 * samples)
                .iter()
                .map(|&x| x as f32)
                .collect();
            let whole = cpu()
                .run(&operation(text), &Signal::interleaved(&x, 2).unwrap())
                .unwrap()
                .signal;
            let ratio = polyrate::Plan::new(&operation(text), &stereo())
                .unwrap()
                .ratio()
                .to_f64();
            for (path, engine) in PATHS.iter() {
                let (mut stream, mut bytes, mut pushed) = (
                    Stream::new(engine, &operation(text), &stereo()).unwrap(),
                    Vec::new(),
                    0,
                );
                while pushed < samples {
                    let count = random.pick(&[0, 1, 2, 100, 1500]).min(samples - pushed);
                    let block = Signal::interleaved(&x[2 * pushed..][..2 * count], 2).unwrap();
                    bytes.extend_from_slice(stream.push_bytes(block.as_bytes()).unwrap());
                    pushed += count;
                    let due = ((pushed as f64 - stream.delay() as f64 - 1.0) * ratio) as usize;
                    assert!(
                        bytes.len() / (2 * whole.spec().dtype().size()) >= due,
                        "{path}: {text} is late after {pushed} samples"
                    );
                }
                bytes.extend_from_slice(stream.finish_bytes().unwrap());
                let joined = Signal::from_bytes(whole.spec().clone(), &bytes).unwrap();
                assert_close(&floats(&joined), &floats(&whole), 1e-5, || {
                    format!("{path}: {text} on {samples} samples")
                });
            }
        }
    }
}

#[test]
fn what_needs_the_whole_signal_says_so() {
    for text in [
        "fourier factor=2",
        "decimate factor=2",
        "resample up=2 pad=mean",
        "resample up=2 nan=interpolate",
        "downsample factor=2 phase=last",
    ] {
        let error = Stream::new(cpu(), &operation(text), &stereo()).unwrap_err();
        assert!(
            error.to_string().contains("whole signal"),
            "{text}: {error}"
        );
    }
}

#[test]
fn a_stream_refuses_wrong_blocks_and_takes_none_after_a_hole_or_its_end() {
    let mut stream = Stream::new(cpu(), &operation("resample up=2 nan=reject"), &stereo()).unwrap();
    assert!(
        stream.push::<f32, f32>(&[0.0; 3]).is_err() && stream.push::<i16, f32>(&[0; 4]).is_err()
    );
    stream.push::<f32, f32>(&[0.0; 20]).unwrap();
    assert!(
        stream
            .push::<f32, f32>(&[0.0, f32::NAN])
            .unwrap_err()
            .to_string()
            .starts_with("sample 10 of channel 1")
    );
    assert!(stream.finish::<f32>().is_err());
    let mut stream = Stream::new(cpu(), &operation("resample up=2"), &stereo()).unwrap();
    stream.finish::<f32>().unwrap();
    assert!(stream.push::<f32, f32>(&[0.0; 2]).is_err());
}

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: it hands every request to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn a_warm_stream_allocates_nothing() {
    // Its own engines, since other tests would take the scratch memory that it has warmed.
    let (shared, alone) = (Engine::new(), Engine::builder().threads(1).build().unwrap());
    for text in STREAMED {
        for (engine, samples) in [
            (&shared, 64),
            (&shared, 480),
            (&shared, 1024),
            (&alone, 50_000),
        ] {
            let (mut stream, block) = (
                Stream::new(engine, &operation(text), &stereo()).unwrap(),
                vec![0u8; 8 * samples],
            );
            let mut push = |blocks: usize| {
                let before = ALLOCATIONS.get();
                (0..blocks).for_each(|_| _ = stream.push_bytes(&block).unwrap());
                ALLOCATIONS.get() - before
            };
            assert!(push(4 + 60_000 / samples) > 0, "the count is broken");
            assert_eq!(
                push(4 + 20_000 / samples),
                0,
                "{text} in blocks of {samples}"
            );
        }
    }
}
