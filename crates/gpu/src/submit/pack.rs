//! Writes the samples of a region without gaps, with their axes in the order that they have in the
//! caller's memory: `[outer][inner][time]` if they are planar, and else `[outer][time][inner]`.

use bytemuck::Pod;
use polyrate_core::Scalar;
use polyrate_core::tile::{Channel, Region, Source, View};
use wgpu::WriteOnly;

use crate::layout::widen::IntegerFormat;

/// Fills mapped memory from front to back, which is the fast way if it is write-combining.
pub struct UploadWriter<'a> {
    memory: WriteOnly<'a, [u8]>,
    written: usize,
}

impl<'a> UploadWriter<'a> {
    pub fn new(memory: WriteOnly<'a, [u8]>) -> Self {
        Self { memory, written: 0 }
    }

    /// Whether every byte has been written.
    pub fn is_full(&self) -> bool {
        self.written == self.memory.len()
    }

    pub fn append<S: Pod>(&mut self, values: &[S]) {
        let bytes: &[u8] = bytemuck::cast_slice(values);
        let end = self.written + bytes.len();
        self.memory.slice(self.written..end).copy_from_slice(bytes);
        self.written = end;
    }

    /// Appends all samples of `view`, in the longest pieces that are contiguous.
    pub fn append_view<S: Pod>(&mut self, view: &View<S>) {
        let grid = view.grid();
        let region = grid.region();
        let piece = |channel: Channel, time: i64, length: usize| {
            &view.values()[grid.offset(channel, time)..][..length]
        };

        if grid.is_planar() {
            for channel in region.channels() {
                self.append(piece(channel, region.time.start, region.samples()));
            }
            return;
        }

        let frame = region.inner.len();
        for outer in region.outer.clone() {
            let first = Channel {
                outer,
                inner: region.inner.start,
            };
            if frame == grid.time_stride() {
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

/// The samples of a region as they are stored, if that is as integers that widen.wgsl can unpack.
#[derive(Debug)]
pub struct StoredIntegers<'a> {
    view: IntegerView<'a>,
    pub format: IntegerFormat,
}

#[derive(Debug)]
enum IntegerView<'a> {
    I8(View<'a, i8>),
    U8(View<'a, u8>),
    I16(View<'a, i16>),
    U16(View<'a, u16>),
    I32(View<'a, i32>),
    U32(View<'a, u32>),
}

impl<'a> StoredIntegers<'a> {
    /// `None` unless `region` is integers of up to 32 bits that need no padding and no offset.
    pub fn of(source: &Source<'a>, region: &Region) -> Option<Self> {
        Self::stored_as(source, region, IntegerView::I16)
            .or_else(|| Self::stored_as(source, region, IntegerView::I32))
            .or_else(|| Self::stored_as(source, region, IntegerView::I8))
            .or_else(|| Self::stored_as(source, region, IntegerView::U8))
            .or_else(|| Self::stored_as(source, region, IntegerView::U16))
            .or_else(|| Self::stored_as(source, region, IntegerView::U32))
    }

    fn stored_as<S: Scalar>(
        source: &Source<'a>,
        region: &Region,
        variant: fn(View<'a, S>) -> IntegerView<'a>,
    ) -> Option<Self> {
        let (view, gain) = source.stored::<S>(region)?;
        let view = variant(view);
        let format = IntegerFormat {
            bytes: size_of::<S>(),
            signed: matches!(
                view,
                IntegerView::I8(_) | IntegerView::I16(_) | IntegerView::I32(_)
            ),
            gain: gain as f32,
        };
        Some(Self { view, format })
    }

    pub fn append_to(&self, upload: &mut UploadWriter) {
        match &self.view {
            IntegerView::I8(view) => upload.append_view(view),
            IntegerView::U8(view) => upload.append_view(view),
            IntegerView::I16(view) => upload.append_view(view),
            IntegerView::U16(view) => upload.append_view(view),
            IntegerView::I32(view) => upload.append_view(view),
            IntegerView::U32(view) => upload.append_view(view),
        }
    }
}
