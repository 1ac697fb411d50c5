//! The input of a tile: any region of a signal as finite, padded floats.

use bytemuck::try_cast_slice;

use super::{Edges, Grid, Region, Repairs, Stripes, View, ViewMut};
use crate::{Dtype, Pad, Real, Sample, Scalar, with_scalar};

/// A signal of any dtype, with what lies beyond its ends.
#[derive(Clone, Debug)]
pub struct Source<'a> {
    bytes: &'a [u8],
    dtype: Dtype,
    grid: Grid,
    /// A stored value `v` stands for `(v − zero) · gain`.
    zero: f64,
    gain: f64,
    edges: &'a Edges,
}

/// Finite samples that a kernel can read, and what to do to its output for those that were not.
#[derive(Debug)]
pub struct Window<'a, T> {
    /// The samples.
    pub view: View<'a, T>,
    /// To be applied to whatever is computed from them.
    pub repairs: Repairs,
}

impl<'a> Source<'a> {
    /// The aligned samples `bytes`, laid out as `grid`, with zeros beyond their ends. With `audio`,
    /// integers stand for ±1.
    pub fn new(bytes: &'a [u8], dtype: Dtype, audio: bool, grid: Grid) -> Self {
        let (zero, half) = if audio {
            dtype.full_scale()
        } else {
            (0.0, 1.0)
        };
        Self {
            bytes,
            dtype,
            grid,
            zero,
            gain: 1.0 / half,
            edges: Edges::ZEROS,
        }
    }

    /// The output of an earlier stage.
    pub fn of_floats<T: Real>(values: &'a [T], grid: Grid) -> Self {
        Self::new(bytemuck::cast_slice(values), T::DTYPE, false, grid)
    }

    /// Sets what lies beyond the ends.
    pub fn with_edges(self, edges: &'a Edges) -> Self {
        Self { edges, ..self }
    }

    /// Measures what `pad` needs to know of this whole signal.
    pub fn edges(&self, pad: Pad, value: f64) -> Edges {
        let region = self.grid.region();
        let extent = (region.outer.end, region.samples(), region.inner.end);
        with_scalar!(self.dtype, S => {
            let view = self.view::<S>();
            Edges::measure(pad, value, extent, |channel, t| self.value(view.get(channel, region.time.start + t as i64)))
        })
    }

    /// Where the samples lie.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The memory that reading `region` touches.
    pub fn stripes(&self, region: &Region) -> Stripes {
        let (own, size) = (
            &self.grid.region().time,
            self.dtype.size() / self.dtype.parts(),
        );
        let (first, grid) = self.grid.part(region.during(
            region.time.start.clamp(own.start, own.end)..region.time.end.clamp(own.start, own.end),
        ));
        grid.stripes(self.bytes.as_ptr().addr() + first * size, size)
    }

    fn view<S: Scalar>(&self) -> View<'a, S> {
        View::new(
            try_cast_slice(self.bytes).unwrap_or_default(),
            self.grid.clone(),
        )
    }

    #[inline(always)]
    fn value<S: Scalar>(&self, stored: S) -> f64 {
        (stored.to::<f64>() - self.zero) * self.gain
    }

    /// `region` as it is stored, if it is held as `S` and needs no padding. A stored value times
    /// the returned factor is the sample. Floats may be NaN or infinite.
    pub fn stored<S: Scalar>(&self, region: &Region) -> Option<(View<'a, S>, f64)> {
        let same = with_scalar!(self.dtype, Own => Own::DTYPE == S::DTYPE);
        let plain = same
            && self.zero == 0.0
            && !self.edges.has_bias()
            && self.grid.region().contains(region);
        plain.then(|| (self.view().part(region.clone()), self.gain))
    }

    /// `region`, finite and padded. It is borrowed where it can be, and else built in `scratch`
    /// with the same axis innermost.
    pub fn window<'s, T: Real>(&self, region: &Region, scratch: &'s mut Vec<T>) -> Window<'s, T>
    where
        'a: 's,
    {
        if let Some((view, _)) = self.stored::<T>(region) {
            let mut tame = true;
            view.for_each_run(|run| tame &= T::all_tame(run));
            if tame {
                return Window {
                    view,
                    repairs: Repairs::default(),
                };
            }
        }
        let grid = if self.grid.time_stride() == 1 {
            Grid::planar(region.clone())
        } else {
            Grid::interleaved(region.clone())
        };
        if scratch.len() < region.values() {
            scratch.resize(region.values(), T::ZERO);
        }
        let values = &mut scratch[..region.values()];
        self.read(&mut ViewMut::new(values, grid.clone()));
        let repairs = Repairs::tame(values, &grid);
        Window {
            view: View::new(values, grid),
            repairs,
        }
    }

    /// Fills `to` with its region, padded. NaN and infinities stay as they are.
    pub fn read<T: Real>(&self, to: &mut ViewMut<T>) {
        with_scalar!(self.dtype, S => self.read_from(&self.view::<S>(), to));
    }

    fn read_from<S: Scalar, T: Real>(&self, from: &View<S>, to: &mut ViewMut<T>) {
        let (own, region) = (&self.grid.region().time, to.grid().region().clone());
        let within = |time: i64| time.clamp(region.time.start, region.time.end);
        let inside = region.during(within(own.start)..within(own.end));
        if inside.samples() > 0 {
            let (from, mut to) = (from.part(inside.clone()), to.part(inside.clone()));
            if self.edges.has_bias() {
                // In f64, so that the level costs no digits.
                for channel in inside.channels() {
                    let level = self.edges.line(channel).0;
                    inside.time.clone().for_each(|t| {
                        *to.get_mut(channel, t) = (self.value(from.get(channel, t)) - level).to()
                    });
                }
            } else {
                let (zero, gain) = (self.zero.to::<T>(), self.gain.to::<T>());
                to.assign(&from, |stored| (stored.to::<T>() - zero) * gain);
            }
        }
        if inside == region {
            return;
        }
        for channel in region.channels() {
            let bias = if self.edges.has_bias() {
                self.edges.line(channel).0
            } else {
                0.0
            };
            let edges = if self.dtype.is_complex() && channel.1 % 2 == 1 {
                self.edges.imaginary()
            } else {
                self.edges
            };
            let x = |t: i64| self.value(from.get(channel, own.start + t));
            for t in (region.time.start..inside.time.start).chain(inside.time.end..region.time.end)
            {
                *to.get_mut(channel, t) =
                    (edges.beyond(channel, x, own.end - own.start, t - own.start) - bias).to();
            }
        }
    }
}
