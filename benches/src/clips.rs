//! How samples cross the C interface, in both directions.

use std::slice;

/// Borrowed samples. `peers/native.py` declares the same struct.
#[repr(C)]
pub struct ClipView {
    values: *const f32,
    count: usize,
}

/// The samples of each of Python's clips.
///
/// # Safety
/// `clips` must point to `count` clips, whose samples outlive the result.
pub unsafe fn borrow<'a>(clips: *const ClipView, count: usize) -> impl Iterator<Item = &'a [f32]> {
    // SAFETY: the caller's promise.
    let clips = unsafe { slice::from_raw_parts(clips, count) };
    clips.iter().map(|clip| {
        // SAFETY: the caller's promise.
        unsafe { slice::from_raw_parts(clip.values, clip.count) }
    })
}

/// The results of one run. Rust owns them, so that no copy is timed.
pub struct Outputs {
    pub clips: Vec<Vec<f32>>,
}

/// One of the results. It is valid until [`outputs_free`].
#[unsafe(no_mangle)]
pub extern "C" fn outputs_get(outputs: &Outputs, index: usize) -> ClipView {
    let clip = &outputs.clips[index];
    ClipView {
        values: clip.as_ptr(),
        count: clip.len(),
    }
}

/// Frees the results of one run.
#[unsafe(no_mangle)]
pub extern "C" fn outputs_free(outputs: Box<Outputs>) {
    drop(outputs);
}
