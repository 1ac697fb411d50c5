//! Copies the inputs of tiles that are not imported to mapped memory, on all threads.

use std::ops::Range;

use bytemuck::Pod;
use polyrate_core::tile::{Channel, View};
use polyrate_core::{Real, with_scalar};
use wgpu::WriteOnly;

use crate::submit::threads::{HostJob, HostThreads, run_copies};
use crate::submit::tile::{Conversion, DeviceTile};

/// Writes the input of each of `tiles` to its entry of `ranges` in `memory`. The ranges rise.
pub fn stage_inputs<T: Real>(
    threads: &dyn HostThreads,
    tiles: &mut [DeviceTile],
    ranges: &[Range<usize>],
    mut memory: WriteOnly<[u8]>,
) {
    let bytes = memory.len();
    let mut jobs: Vec<HostJob> = Vec::with_capacity(tiles.len());
    let mut handed_out = 0;
    for (tile, range) in tiles.iter_mut().zip(ranges) {
        let (up_to_end, rest) = memory.split_at(range.end - handed_out);
        let writer = UploadWriter::new(up_to_end.into_slice(range.start - handed_out..));
        jobs.push(Box::new(move || stage_input::<T>(tile, writer)));
        memory = rest;
        handed_out = range.end;
    }
    run_copies(threads, bytes, jobs);
}

fn stage_input<T: Real>(tile: &mut DeviceTile, mut writer: UploadWriter) {
    match &mut tile.conversion {
        Conversion::InShaders { held, .. } => {
            with_scalar!(held.encoding().dtype(), S => writer.append_view(&held.view::<S>()));
        }
        Conversion::OnHost { repairs } => {
            let mut scratch = Vec::<T>::new();
            let source = &tile.task.source;
            let input = source.sanitised(tile.geometry.input(), &mut scratch);
            writer.append_view(&input.view);
            *repairs = input.repairs;
        }
    }
    writer.finish();
}

/// Fills mapped memory from front to back, which is the fast way if it is write-combining.
pub struct UploadWriter<'a> {
    memory: WriteOnly<'a, [u8]>,
    written: usize,
}

impl<'a> UploadWriter<'a> {
    pub fn new(memory: WriteOnly<'a, [u8]>) -> Self {
        Self { memory, written: 0 }
    }

    pub fn append<S: Pod>(&mut self, values: &[S]) {
        let bytes: &[u8] = bytemuck::cast_slice(values);
        let end = self.written + bytes.len();
        self.memory.slice(self.written..end).copy_from_slice(bytes);
        self.written = end;
    }

    /// # Panics
    /// Unless every byte has been written. The rest would be an earlier batch's samples.
    pub fn finish(self) {
        let is_full = self.written == self.memory.len();
        assert!(is_full, "the upload does not match its layout");
    }

    /// Appends `view` as `[outer][time][inner]`, in the longest pieces that are contiguous.
    fn append_view<S: Pod>(&mut self, view: &View<S>) {
        let grid = view.grid();
        let region = grid.region();
        if grid.is_packed() || region.values() == 0 {
            return self.append(&view.values()[..region.values()]);
        }

        let frame = region.inner.len();
        let piece = |channel: Channel, time: i64, length: usize| {
            &view.values()[grid.offset(channel, time)..][..length]
        };
        for outer in region.outer.clone() {
            let first = Channel {
                outer,
                inner: region.inner.start,
            };
            if frame > 1 && grid.strides().inner != 1 {
                // Channels that are to be interleaved lie apart.
                for time in region.time.clone() {
                    for inner in region.inner.clone() {
                        self.append(piece(Channel { outer, inner }, time, 1));
                    }
                }
            } else if frame == grid.time_stride() {
                // The region has all interleaved channels, so its frames are adjacent.
                self.append(piece(first, region.time.start, frame * region.samples()));
            } else {
                for time in region.time.clone() {
                    self.append(piece(first, time, frame));
                }
            }
        }
    }
}
