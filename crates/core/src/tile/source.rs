//! The input of a tile: any region of a signal as finite, padded floats.

use std::ops::Range;

use bytemuck::try_cast_slice;

use super::blank::Blank;
use super::continuation::End;
use super::edges::{Edges, LocalPadding};
use super::encoding::Encoding;
use super::grid::{Grid, Stripes};
use super::linear::LinearPadding;
use super::region::{Channel, Region};
use super::repair::{Repairs, is_safe};
use super::scratch::scratch_of;
use super::view::{View, ViewMut};
use crate::options::Pad;
use crate::real::{Real, Scalar};
use crate::vectorised::vectorised;
use crate::with_scalar;

/// A signal of any dtype, with what lies beyond its ends.
#[derive(Clone, Debug)]
pub struct Source<'a> {
    bytes: &'a [u8],
    encoding: Encoding,
    grid: Grid,
    edges: &'a Edges,
}

/// Finite samples that a kernel can read, and what to do to its output for those that were not.
#[derive(Debug)]
pub struct Sanitised<'a, T> {
    /// The samples.
    pub view: View<'a, T>,
    /// To be applied to whatever is computed from them.
    pub repairs: Repairs,
}

impl<'a> Source<'a> {
    /// The aligned samples `bytes`, laid out as `grid`, with zeros beyond their ends.
    pub fn new(bytes: &'a [u8], encoding: Encoding, grid: Grid) -> Self {
        Self {
            bytes,
            encoding,
            grid,
            edges: Edges::ZEROS,
        }
    }

    /// The output of an earlier stage.
    pub fn of_floats<T: Real>(values: &'a [T], grid: Grid) -> Self {
        Self::new(
            bytemuck::cast_slice(values),
            Encoding::plain(T::DTYPE),
            grid,
        )
    }

    /// Sets what lies beyond the ends.
    pub fn with_edges(self, edges: &'a Edges) -> Self {
        Self { edges, ..self }
    }

    /// Measures what `pad` needs to know of this whole signal.
    pub fn measure_edges(&self, pad: Pad, constant: f64) -> Edges {
        let region = self.region();
        with_scalar!(self.encoding.dtype(), S => {
            let view = self.view::<S>();
            let decode = self.decoder::<S, f64>();
            let read = |channel, index| decode(view.get(channel, region.time.start + index as i64));
            Edges::measure(pad, constant, region, read)
        })
    }

    /// The `most` samples of `channel` at `end`, or all if it has fewer. The one at `end` is last.
    pub fn leading_to(&self, end: End, channel: Channel, most: usize) -> Vec<f64> {
        let time = &self.region().time;
        let count = most.min(self.region().samples());
        let first = match end {
            End::First => time.start,
            End::Last => time.end - count as i64,
        };
        let offset = self.grid.offset(channel, first);
        let stride = self.grid.time_stride();

        let mut samples: Vec<f64> = with_scalar!(self.encoding.dtype(), S => {
            let line = &self.view::<S>().values()[offset..];
            let decode = self.decoder::<S, f64>();
            (0..count).map(|index| decode(line[index * stride])).collect()
        });
        if end == End::First {
            samples.reverse();
        }
        samples
    }

    /// Where the samples lie.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// What its numbers stand for.
    pub fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// Whether a level is taken out of its samples as they are read.
    pub fn has_bias(&self) -> bool {
        self.edges.has_bias()
    }

    /// Its padding, if that is local and the same for all channels.
    pub fn local_padding(&self) -> Option<LocalPadding> {
        let padding = self.edges.local_padding();
        let parts_differ =
            self.encoding.dtype().is_complex() && self.edges.imaginary().local_padding() != padding;
        if parts_differ { None } else { padding }
    }

    /// Its padding, if that is linear in its samples.
    pub fn linear_padding(&self) -> Option<LinearPadding> {
        self.edges.linear_padding()
    }

    /// The part of it that holds just `region`, with zeros beyond that.
    pub fn part(&self, region: Region) -> Self {
        let (skipped, grid) = self.grid.part(region);
        let size = self.encoding.scalar_size();
        let bytes = &self.bytes[skipped * size..][..grid.span() * size];
        Self::new(bytes, self.encoding, grid)
    }

    /// Its memory, from its first sample to its last.
    pub fn addresses(&self) -> Range<usize> {
        let start = self.bytes.as_ptr().addr();
        start..start + self.grid.span() * self.encoding.scalar_size()
    }

    /// The samples that it holds, without padding.
    pub fn region(&self) -> &Region {
        self.grid.region()
    }

    /// The memory that reading `region` touches.
    pub fn stripes(&self, region: &Region) -> Stripes {
        let held = region
            .during(self.region().time.clone())
            .clipped_to(&region.time);
        let (skipped, grid) = self.grid.part(held);
        let size = self.encoding.scalar_size();
        grid.stripes(self.bytes.as_ptr().addr() + skipped * size, size)
    }

    /// `region` as it is stored, if it is held as `S` and needs no padding. A stored value times
    /// the returned factor is the sample. Floats may be NaN or infinite.
    pub fn stored<S: Scalar>(&self, region: &Region) -> Option<(View<'a, S>, f64)> {
        let needs_only_a_factor = self.encoding.dtype().is_stored_as::<S>()
            && self.encoding.zero() == 0.0
            && !self.edges.has_bias()
            && self.region().contains(region);
        if !needs_only_a_factor {
            return None;
        }
        Some((self.view().part(region.clone()), self.encoding.step()))
    }

    /// `region`, finite and padded. It is borrowed where it can be, and else built in `scratch`
    /// with the same axis innermost.
    pub fn sanitised<'s, T: Real>(
        &self,
        region: &Region,
        scratch: &'s mut Vec<T>,
    ) -> Sanitised<'s, T>
    where
        'a: 's,
    {
        if let Some((view, _)) = self.stored::<T>(region)
            && is_safe(&view)
        {
            return Sanitised {
                view,
                repairs: Repairs::default(),
            };
        }

        let grid = if self.grid.is_planar() {
            Grid::planar(region.clone())
        } else {
            Grid::interleaved(region.clone())
        };
        let values = scratch_of(scratch, region.values());
        self.read(Blank::new(values, grid.clone()));
        let repairs = Repairs::sanitise(values, &grid);
        Sanitised {
            view: View::new(values, grid),
            repairs,
        }
    }

    /// Fills `to` with its region, padded. NaN and infinities stay as they are.
    pub fn read<'b, T: Real>(&self, to: Blank<'b, T>) -> ViewMut<'b, T> {
        with_scalar!(self.encoding.dtype(), S => self.read_as::<S, T>(to))
    }

    fn read_as<'b, S: Scalar, T: Real>(&self, mut to: Blank<'b, T>) -> ViewMut<'b, T> {
        let stored = self.view::<S>();
        let end = to.region().time.end;
        let inside = to.region().clipped_to(&self.region().time);

        self.append_padding(&stored, &mut to, inside.time.start);
        if inside.samples() > 0 {
            self.append_samples(&stored.part(inside), &mut to);
        }
        self.append_padding(&stored, &mut to, end);
        to.finish()
    }

    fn append_samples<S: Scalar, T: Real>(&self, stored: &View<S>, to: &mut Blank<T>) {
        if !self.edges.has_bias() {
            vectorised(
                #[inline(always)]
                || to.append(stored, self.decoder()),
            );
            return;
        }
        // In f64, so that the bias costs no digits.
        let decode = self.decoder::<S, f64>();
        to.append_with(stored.region().time.end, |channel| {
            let bias = self.edges.bias(channel);
            move |time| (decode(stored.get(channel, time)) - bias).to()
        });
    }

    /// Appends the instants up to `end`, all of which lie beyond an end of `stored`.
    fn append_padding<S: Scalar, T: Real>(&self, stored: &View<S>, to: &mut Blank<T>, end: i64) {
        let missing = to.unwritten().start..end;
        if missing.is_empty() {
            return;
        }
        let origin = self.region().time.start;
        let length = self.region().samples() as i64;

        // The two default modes, which are most of what short signals consist of.
        let pivot = if end <= origin {
            origin
        } else {
            origin + length - 1
        };
        let is_near = origin - missing.start < length && end - pivot <= length;
        match self.local_padding() {
            Some(LocalPadding::Constant(value)) => {
                return to.append_with(end, |_| move |_| value.to());
            }
            Some(LocalPadding::Reflect) if is_near => {
                let decode = self.decoder::<S, T>();
                return to.append_with(end, |channel| {
                    let line = &stored.values()[stored.grid().offset(channel, origin)..];
                    let stride = stored.grid().time_stride();
                    move |time| decode(line[(pivot - origin + (pivot - time)) as usize * stride])
                });
            }
            _ => {}
        }

        let decode = self.decoder::<S, f64>();
        to.append_with(end, |channel| {
            let edges = self.edges_of(channel);
            let bias = self.edges.bias(channel);
            let sample = move |index: i64| decode(stored.get(channel, origin + index));
            move |time| (edges.beyond(channel, sample, length, time - origin) - bias).to()
        });
    }

    fn edges_of(&self, channel: Channel) -> &Edges {
        let is_imaginary = self.encoding.dtype().is_complex() && channel.inner % 2 == 1;
        if is_imaginary {
            self.edges.imaginary()
        } else {
            self.edges
        }
    }

    /// All samples. `S` is the type that they are stored as.
    pub fn view<S: Scalar>(&self) -> View<'a, S> {
        // The samples are aligned, so only an empty slice can fail the cast.
        View::new(
            try_cast_slice(self.bytes).unwrap_or_default(),
            self.grid.clone(),
        )
    }

    /// The function from a stored number to its sample.
    #[inline(always)]
    fn decoder<S: Scalar, T: Real>(&self) -> impl Fn(S) -> T + Copy + use<S, T> {
        let zero: T = self.encoding.zero().to();
        let step: T = self.encoding.step().to();
        move |stored| (stored.to::<T>() - zero) * step
    }
}
