//! What `columns`, `mono` and `gain` come to for one signal.

use crate::dtype::Dtype;
use crate::error::Result;
use crate::hold::check_one_channel_axis;
use crate::operation::Operation;
use crate::real::Precision;
use crate::refuse;
use crate::spec::{Order, Spec};

/// The largest `gain` either way, in decibels. It is more than lies between any two integer types,
/// and its factor is far within the range of `f32`.
const MAX_GAIN: f64 = 300.0;

/// How the caller's signal becomes the one that is filtered.
#[derive(Clone, Debug)]
pub struct Mix {
    /// The caller's signal.
    pub input: Spec,
    /// Its time axis.
    pub axis: usize,
    /// The signal that is filtered. Its samples are floats if they are computed, and else the
    /// input's own.
    pub output: Spec,
    /// The channels to take, as indices from 0. `None` takes all.
    pub columns: Option<Vec<usize>>,
    /// Whether the output is the mean of those channels.
    pub is_mono: bool,
    /// The gain, as a factor.
    pub gain: f64,
}

impl Mix {
    /// The mix that `operation` asks for, if any, computed in `precision`. The channels `held`,
    /// which are in rising order, have no part in a mean.
    pub(crate) fn new(
        operation: &Operation,
        input: &Spec,
        axis: usize,
        held: &[usize],
        precision: Precision,
    ) -> Result<Option<Self>> {
        if operation.columns.is_none() && !operation.mixes_samples() {
            return Ok(None);
        }

        let mut mix = Self {
            input: input.clone(),
            axis,
            output: input.clone(),
            columns: None,
            is_mono: operation.mono == Some(true),
            gain: gain_factor(operation)?,
        };
        if let Some(list) = &operation.columns {
            check_one_channel_axis("columns", input)?;
            mix.columns = Some(list.indices("columns", mix.input_channels())?);
        }
        if mix.is_mono {
            check_one_channel_axis("mono", input)?;
            if mix.input_channels() == 0 {
                refuse!(
                    Signal,
                    "shape {:?} has no channels for `mono` to take the mean of: pass at least one",
                    input.shape
                );
            }
            if !held.is_empty() && mix.taken_channels() > 1 {
                mix.leave_out_of_mean(held)?;
            }
        }
        mix.output = mix.output_spec(precision)?;
        Ok(Some(mix))
    }

    fn leave_out_of_mean(&mut self, held: &[usize]) -> Result<()> {
        let mut columns = match self.columns.take() {
            Some(columns) => columns,
            None => (0..self.input_channels()).collect(),
        };
        columns.retain(|column| held.binary_search(column).is_err());
        if columns.is_empty() {
            refuse!(
                Parameter,
                "every channel is held, and `mono` takes no mean of states: leave `mono` out, or \
                 choose one channel with `columns`"
            );
        }
        self.columns = Some(columns);
        Ok(())
    }

    /// The product of all axes of the input but time.
    pub fn input_channels(&self) -> usize {
        let axes = self.input.shape.iter().enumerate();
        let channel_axes = axes.filter(|&(axis, _)| axis != self.axis);
        channel_axes.map(|(_, length)| length).product()
    }

    /// How many channels are taken.
    pub(crate) fn taken_channels(&self) -> usize {
        match &self.columns {
            Some(columns) => columns.len(),
            None => self.input_channels(),
        }
    }

    /// Whether the input's channels lie one after the other, and not instant by instant.
    pub(crate) fn is_planar(&self) -> bool {
        let slower_axes = match self.input.order {
            Order::RowMajor => &self.input.shape[..self.axis],
            Order::ColumnMajor => &self.input.shape[self.axis + 1..],
        };
        slower_axes.iter().product::<usize>() > 1
    }

    /// Whether samples are computed, and not just moved.
    pub(crate) fn computes(&self) -> bool {
        self.gain != 1.0 || (self.is_mono && self.taken_channels() > 1)
    }

    /// Whether the output is the very bytes of the input, as the mean of one channel is.
    pub fn keeps_bytes(&self) -> bool {
        let takes_all_in_order = match &self.columns {
            Some(columns) => columns.iter().copied().eq(0..self.input_channels()),
            None => true,
        };
        takes_all_in_order && !self.computes()
    }

    fn output_spec(&self, precision: Precision) -> Result<Spec> {
        let input = &self.input;
        let samples = input.shape[self.axis];
        let channels = self.taken_channels();
        let dtype = if self.computes() {
            float_like(input.dtype, precision)
        } else {
            input.dtype
        };

        let mut output = if self.is_mono {
            Spec::array(dtype, &[samples])?
        } else if input.shape.len() == 1 && channels > 1 {
            // The one channel is listed several times.
            Spec::interleaved(dtype, samples, channels)?
        } else {
            let mut shape = input.shape.clone();
            if shape.len() == 2 {
                shape[1 - self.axis] = channels;
            }
            let mut same_axes = Spec::array(dtype, &shape)?;
            same_axes.axis = Some(self.axis);
            same_axes.order = self.order_of_same_axes();
            same_axes
        };
        output.rate = input.rate;
        output.audio = input.audio;
        Ok(output)
    }

    /// The input's order, unless its one channel becomes several: those are always interleaved.
    fn order_of_same_axes(&self) -> Order {
        if self.input_channels() != 1 || self.taken_channels() == 1 {
            self.input.order
        } else if self.axis == 0 {
            Order::RowMajor
        } else {
            Order::ColumnMajor
        }
    }
}

fn gain_factor(operation: &Operation) -> Result<f64> {
    let decibels = operation.gain.unwrap_or(0.0);
    if !(-MAX_GAIN..=MAX_GAIN).contains(&decibels) {
        refuse!(
            Parameter,
            "`gain={decibels}` is out of range: use -{MAX_GAIN} to {MAX_GAIN} decibels"
        );
    }
    Ok(10f64.powf(decibels / 20.0))
}

fn float_like(dtype: Dtype, precision: Precision) -> Dtype {
    match precision {
        Precision::Single if dtype.is_complex() => Dtype::Complex64,
        Precision::Double if dtype.is_complex() => Dtype::Complex128,
        Precision::Single | Precision::Double => precision.dtype(),
    }
}
