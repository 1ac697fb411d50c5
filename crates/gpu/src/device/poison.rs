//! Fills buffers with NaN before they are used, in debug builds.
//!
//! Buffers are reused, so a value that no dispatch has written is one from an earlier batch. A test
//! that runs the same signal twice would take it for the right answer.

use wgpu::{Buffer, BufferUsages};

use crate::device::commands::CommandList;
use crate::device::open::OpenDevice;

/// A number with every bit set is NaN, both as `f32` and as `f64`.
const NAN_BYTE: u8 = 0xff;
/// wgpu can fill a buffer only with zeros, so NaN is copied from a buffer of this size, repeatedly.
const SOURCE_BYTES: usize = 512 << 10;

/// A buffer of NaN to copy from.
#[derive(Debug)]
pub struct PoisonSource {
    buffer: Buffer,
}

impl PoisonSource {
    /// `None` in a release build.
    pub fn in_debug_builds(device: &OpenDevice) -> Option<Self> {
        if !cfg!(debug_assertions) {
            return None;
        }
        let contents = vec![NAN_BYTE; SOURCE_BYTES];
        let buffer = device.create_buffer_with("poison", &contents, BufferUsages::COPY_SRC);
        Some(Self { buffer })
    }

    /// Overwrites the first `bytes` of `target`.
    pub fn fill(&self, commands: &mut CommandList, target: &Buffer, bytes: usize) {
        for offset in (0..bytes).step_by(SOURCE_BYTES) {
            let length = SOURCE_BYTES.min(bytes - offset);
            commands.copy((&self.buffer, 0), (target, offset), length);
        }
    }
}
