//! What an operation will do to a signal, known before any sample is read.

use polyrate_core::{Fir, Operation, PlanData, Ratio, Result, Spec, Work};

use crate::time_grid::TimeGrid;

/// An operation checked against a signal's [`Spec`]. Making one takes microseconds and designs no
/// filter, so it is the place to refuse work that is too large.
///
/// ```
/// use polyrate::{Dtype, Op, Operation, Plan, Spec};
///
/// let operation = Operation::new(Op::Resample)
///     .input_rate("1000.495".parse()?)
///     .rate("1000".parse()?);
/// let plan = Plan::new(&operation, &Spec::interleaved(Dtype::Int16, 200_099, 64)?)?;
/// assert_eq!(plan.output().shape(), [200_000, 64]);
/// assert_eq!(plan.output().dtype(), Dtype::Float32);
/// # Ok::<(), polyrate::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Plan {
    pub(crate) data: PlanData,
    /// The grid of uneven times. `data` then filters that grid, and has the true output.
    pub(crate) grid: Option<TimeGrid>,
    /// What the user should know of that grid.
    pub(crate) times_note: String,
    pub(crate) streams: Result<()>,
}

/// One step of a [`Plan`]. How a ratio is split into stages may change between releases.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stage {
    /// `fir`, `iir`, `fourier`, `upsample` or `downsample`.
    pub kind: &'static str,
    /// The factor that raises the rate.
    pub up: u128,
    /// The factor that lowers it.
    pub down: u128,
    /// The input samples in one output of a FIR stage, and 0 for any other.
    pub taps_per_output: usize,
    /// Whether its coefficients are interpolated, because it has too many phases for a table.
    pub interpolated: bool,
}

impl Stage {
    fn of_fir(fir: &Fir) -> Self {
        Self {
            kind: "fir",
            up: fir.up(),
            down: fir.down(),
            taps_per_output: fir.width(),
            interpolated: fir.is_interpolated(),
        }
    }
}

impl Plan {
    /// Checks the parameters against each other and against `input`.
    pub fn new(operation: &Operation, input: &Spec) -> Result<Self> {
        let data = PlanData::new(operation, input)?;
        let streams = data.check_streams(operation);
        Ok(Self {
            data,
            grid: None,
            times_note: String::new(),
            streams,
        })
    }

    /// The signal that it takes.
    pub fn input(&self) -> &Spec {
        self.data.given_input()
    }

    /// The time axis of the input. Not public API.
    #[doc(hidden)]
    pub fn input_axis(&self) -> usize {
        self.data.given_axis()
    }

    /// The input's channels that `columns` takes, as indices from 0. Not public API.
    #[doc(hidden)]
    pub fn columns(&self) -> Option<&[usize]> {
        self.data.mix.as_ref()?.columns.as_deref()
    }

    /// The output's channels that are held, as indices from 0. Not public API.
    #[doc(hidden)]
    pub fn held_outputs(&self) -> Vec<usize> {
        match &self.data.hold {
            Some(hold) => hold.channels.iter().map(|held| held.output).collect(),
            None => Vec::new(),
        }
    }

    /// Whether the output is the mean of the channels. Not public API.
    #[doc(hidden)]
    pub fn is_mono(&self) -> bool {
        self.data.mix.as_ref().is_some_and(|mix| mix.is_mono)
    }

    /// The signal that it gives. Its axes and its order in memory are the input's, unless `mono`
    /// takes the channel axis away.
    pub fn output(&self) -> &Spec {
        &self.data.output
    }

    /// The output's rate over the input's.
    pub fn ratio(&self) -> Ratio {
        self.data.ratio
    }

    /// The input samples on each side of an output's instant that can affect it: the context that
    /// a piece needs. `None` if every sample of the channel can.
    pub fn reach(&self) -> Option<u64> {
        self.data.reach()
    }

    /// The steps, in order. There are none at a ratio of 1.
    pub fn stages(&self) -> Vec<Stage> {
        let kind = match &self.data.work {
            Work::Fir(chain) => return chain.stages.iter().map(Stage::of_fir).collect(),
            Work::Iir(_) => "iir",
            Work::Fourier => "fourier",
            Work::Upsample(_) => "upsample",
            Work::Downsample(_) => "downsample",
        };
        vec![Stage {
            kind,
            up: self.ratio().up(),
            down: self.ratio().down(),
            taps_per_output: 0,
            interpolated: false,
        }]
    }

    /// The input samples from the input's first sample to the output's. Not public API.
    #[doc(hidden)]
    pub fn first_instant(&self) -> f64 {
        self.data.first_instant
    }

    /// The filter's gain, as a factor, at each of `frequencies`. They are fractions of the lower
    /// Nyquist frequency, and are meaningful up to 4.
    pub fn response(&self, frequencies: &[f64]) -> Vec<f64> {
        self.data.response(frequencies)
    }

    /// An estimate of the work: the multiply-adds of the direct form.
    pub fn multiply_adds(&self) -> f64 {
        match &self.grid {
            Some(grid) => self.data.multiply_adds() + grid.multiply_adds(&self.data),
            None => self.data.multiply_adds(),
        }
    }

    /// An estimate of the multiply-adds that designing the filter takes, once.
    #[doc(hidden)]
    pub fn design_multiply_adds(&self) -> f64 {
        self.data.design_multiply_adds()
    }

    /// An estimate of the memory that the work takes on `threads` threads, beside its input and
    /// output.
    pub fn scratch_bytes(&self, threads: usize) -> u64 {
        self.data.scratch_bytes(threads)
    }

    /// Whether a [`Stream`](crate::Stream) can do this. The error says what needs the whole
    /// signal.
    pub fn streams(&self) -> Result<()> {
        self.streams.clone()
    }
}
