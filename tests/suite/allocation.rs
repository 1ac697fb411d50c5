//! A stream stops allocating once it is warm, so that it can run in an audio callback.

#![expect(unsafe_code, reason = "only an allocator can count allocations")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use polyrate::{Engine, Stream};

use crate::support::streams::{STREAMED, stereo_stream};

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

/// The system's allocator, with a count for each thread.
struct CountingAllocator;

// SAFETY: it hands every request to the system's allocator.
unsafe impl GlobalAlloc for CountingAllocator {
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
static ALLOCATOR: CountingAllocator = CountingAllocator;

/// How often this thread allocates while it pushes `block` the given number of `times`.
fn count_allocations(stream: &mut Stream, block: &[u8], times: usize) -> usize {
    let before = ALLOCATIONS.get();
    for _ in 0..times {
        stream.push_bytes(block).unwrap();
    }
    ALLOCATIONS.get() - before
}

#[test]
fn a_warm_stream_allocates_nothing() {
    // The test has its own engines, since others would take the scratch memory that it has warmed.
    let default = Engine::new();
    let one_thread = Engine::builder().threads(1).build().unwrap();

    for text in STREAMED {
        for (engine, samples) in [
            (&default, 64),
            (&default, 480),
            (&default, 1024),
            (&one_thread, 50_000),
        ] {
            let mut stream = stereo_stream(engine, text).unwrap();
            let block = vec![0; samples * size_of::<[f32; 2]>()];

            let cold = count_allocations(&mut stream, &block, 4 + 60_000 / samples);
            assert!(cold > 0, "the count is broken");
            let warm = count_allocations(&mut stream, &block, 4 + 20_000 / samples);
            assert_eq!(warm, 0, "{text} in blocks of {samples}");
        }
    }
}
