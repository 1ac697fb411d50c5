//! rubato's FFT resampler, one channel at a time.

use rubato::audioadapter_buffers::direct::SequentialSlice;
use rubato::{Fft, FixedSync, Resampler, WindowFunction};

use crate::clips::{ClipView, Outputs, borrow};

const CHANNELS: usize = 1;

/// Each block is one transform.
const SUB_CHUNKS: usize = 1;

/// A resampler with blocks of at least `block` input samples.
#[unsafe(no_mangle)]
pub extern "C" fn rubato_new(input_rate: usize, rate: usize, block: usize) -> Box<Fft<f32>> {
    let resampler = Fft::new_custom(
        input_rate,
        rate,
        block,
        SUB_CHUNKS,
        CHANNELS,
        WindowFunction::BlackmanHarris2,
        FixedSync::Both,
    );
    Box::new(resampler.unwrap())
}

/// Runs every clip, each of which is one channel.
///
/// # Safety
/// `clips` must point to `count` clips.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rubato_run(
    resampler: &mut Fft<f32>,
    clips: *const ClipView,
    count: usize,
) -> Box<Outputs> {
    // SAFETY: the caller's promise.
    let clips = unsafe { borrow(clips, count) };

    let mut outputs = Vec::with_capacity(count);
    for clip in clips {
        let input = SequentialSlice::new(clip, CHANNELS, clip.len()).unwrap();
        let output = resampler.process_all(&input, clip.len(), None).unwrap();
        outputs.push(output.take_data());
    }
    Box::new(Outputs { clips: outputs })
}
