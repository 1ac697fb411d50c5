//! A stage, or a slice of its taps, with its coefficients on the device.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use polyrate_core::{Coefficients, Fir, Real, Result};

use crate::Gpu;
use crate::device::BINDING_BYTES;

/// A designed stage.
#[derive(Debug)]
pub(crate) struct Design {
    /// Stands for the stage in keys, as comparing millions of taps is slow.
    id: u64,
    fir: Fir,
    coefficients: Coefficients,
}

/// The order in which a shader reads coefficients.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Panel,
    Direct,
}

/// The design, the slice, the form and the bytes of a number.
pub(crate) type TapsKey = (u64, Range<usize>, Form, usize);

/// The part of a stage's sum with `j` in `taps`.
#[derive(Clone, Debug)]
pub(crate) struct Pass {
    design: Arc<Design>,
    pub taps: Range<usize>,
}

impl Pass {
    /// All of `fir`.
    pub fn whole(gpu: &Gpu, fir: &Fir) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let design = gpu.designs.get(fir, || {
            let design = Design {
                id: NEXT.fetch_add(1, Relaxed),
                fir: fir.clone(),
                coefficients: fir.coefficients(),
            };
            (
                design,
                fir.bytes() + fir.coefficient_count() * size_of::<f64>(),
            )
        });
        Self {
            design,
            taps: 0..fir.width(),
        }
    }

    pub fn fir(&self) -> &Fir {
        &self.design.fir
    }

    pub fn coefficients(&self) -> &Coefficients {
        &self.design.coefficients
    }

    pub fn width(&self) -> usize {
        self.taps.len()
    }

    /// The most taps that one dispatch may take: its loops are bounded, and they must fit a binding.
    pub fn widest(&self, gpu: &Gpu) -> usize {
        let rows = self.fir().coefficient_count() / self.fir().width();
        (BINDING_BYTES / size_of::<f64>() / rows).clamp(1, gpu.limits.taps)
    }

    /// Passes of at most `width` taps whose outputs add up to this one's.
    pub fn slices(&self, width: usize) -> impl Iterator<Item = Self> {
        let width = self.width().div_ceil(self.width().div_ceil(width));
        self.taps.clone().step_by(width).map(move |first| Self {
            design: Arc::clone(&self.design),
            taps: first..self.taps.end.min(first + width),
        })
    }

    /// The first input of output `n`.
    pub fn first_input(&self, n: i64) -> i64 {
        self.fir().locate(n).0 + self.taps.start as i64
    }

    /// The inputs that the non-empty range `outputs` needs, widened to whole fours from the first
    /// input of output 0, so that a shader can load them as vectors.
    pub fn inputs(&self, outputs: &Range<i64>) -> Range<i64> {
        let origin = self.first_input(0);
        let (start, end) = (
            self.first_input(outputs.start),
            self.first_input(outputs.end - 1) + self.width() as i64,
        );
        start - (start - origin).rem_euclid(4)..end + (origin - end).rem_euclid(4)
    }

    /// Row `index` of `values`, which are this stage's coefficients, cut to the slice.
    pub fn row<'a>(&self, values: &'a [f64], index: usize) -> &'a [f64] {
        &values[index * self.fir().width()..][self.taps.clone()]
    }

    /// The coefficients on the device. Unless they are cached, `arrange` gives them in `form`.
    pub fn upload<T: Real>(
        &self,
        gpu: &Gpu,
        form: Form,
        arrange: impl FnOnce() -> Vec<T>,
    ) -> Result<Arc<wgpu::Buffer>> {
        let buffer = gpu.taps.get(
            &(self.design.id, self.taps.clone(), form, size_of::<T>()),
            || {
                let values = arrange();
                let bytes: &[u8] = bytemuck::cast_slice(&values);
                let buffer = gpu.device.create_buffer(&wgpu::BufferDescriptor {
                    label: Some("taps"),
                    size: bytes.len() as u64,
                    usage: wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_DST,
                    mapped_at_creation: false,
                });
                gpu.queue.write_buffer(&buffer, 0, bytes);
                (buffer, bytes.len())
            },
        );
        gpu.check().map(|()| buffer)
    }
}
