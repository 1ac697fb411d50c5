//! One signal and one operation, on the GPU and by definition.

use polyrate_core::tile::{Channel, Edges, Encoding, FirTask, Grid, Sink, Source, Tally, View};
use polyrate_core::{
    Control, Op, Operation, PlanData, Precision, Progress, Real, Result, Scalar, Spec, Work,
};
use polyrate_gpu::Gpu;

use crate::random::Lcg;
use crate::{definition, devices};

/// The largest error, relative to a channel's peak, in each precision.
const SINGLE_TOLERANCE: f64 = 1e-5;
const DOUBLE_TOLERANCE: f64 = 1e-12;

/// `resample` with parameters such as `up=2 quality=scipy`.
pub fn resample(parameters: &str) -> Operation {
    let mut operation = Operation::new(Op::Resample);
    for parameter in parameters.split_whitespace() {
        let (name, value) = parameter.split_once('=').unwrap();
        operation.set(name, value).unwrap();
    }
    operation
}

fn precision_of<T: Real>() -> Precision {
    if size_of::<T>() == size_of::<f32>() {
        Precision::Single
    } else {
        Precision::Double
    }
}

/// The output of a case, which is NaN until it is written.
pub struct Destination<T> {
    pub values: Vec<T>,
    tally: Tally,
}

impl<T> Destination<T> {
    /// The values. Fails unless every one has been stored.
    pub fn finish(self) -> Vec<T> {
        self.tally.finish().unwrap();
        self.values
    }
}

/// A plan, and an input whose samples are stored as `S`.
pub struct Case<S> {
    pub plan: PlanData,
    pub samples: Vec<S>,
    edges: Edges,
}

impl Case<f32> {
    /// Noise from −1 to 1. `shape` is `[outer, time, inner]`.
    pub fn noise(operation: &Operation, shape: [usize; 3]) -> Self {
        Self::scaled_noise(operation, shape, 1.0)
    }
}

impl<S: Scalar> Case<S> {
    /// Noise from `−peak` to `peak`.
    pub fn scaled_noise(operation: &Operation, shape: [usize; 3], peak: f64) -> Self {
        let count = shape.iter().product();
        let noise = Lcg::new(count as u64).noise(count);
        Self::from_fn(operation, shape, |index| peak * noise[index])
    }

    /// The samples that `sample` gives for each index in memory.
    pub fn from_fn(
        operation: &Operation,
        shape: [usize; 3],
        sample: impl Fn(usize) -> f64,
    ) -> Self {
        let spec = Spec::array(S::DTYPE, &shape).unwrap();
        let plan = PlanData::new(&operation.clone().axis(1), &spec).unwrap();
        let Work::Fir(chain) = &plan.work else {
            panic!("{operation:?} has no FIR stage")
        };
        let count = shape.iter().product();
        Self {
            edges: Edges::local(chain.pad, chain.pad_value),
            samples: (0..count).map(|index| S::from_f64(sample(index))).collect(),
            plan,
        }
    }

    fn source(&self) -> Source<'_> {
        let bytes = bytemuck::cast_slice(&self.samples);
        let grid = self.plan.input_layout().grid(self.plan.offset);
        Source::new(bytes, Encoding::of(&self.plan.input), grid).with_edges(&self.edges)
    }

    fn output_grid(&self) -> Grid {
        self.plan.output_layout().grid(self.plan.start)
    }

    pub fn destination<T: Real>(&self) -> Destination<T> {
        Destination {
            values: vec![T::NAN; self.output_grid().region().values()],
            tally: Tally::default(),
        }
    }

    pub fn task<'a, T: Real>(&'a self, output: &'a mut Destination<T>) -> FirTask<'a> {
        FirTask {
            stages: self.plan.stages(),
            source: self.source(),
            sink: Sink::of_floats(&mut output.values, self.output_grid(), &mut output.tally),
        }
    }

    /// The output, computed in `T`.
    pub fn run<T: Real>(&self, gpu: &Gpu) -> Result<Vec<T>> {
        self.run_under(gpu, &Control::new())
    }

    /// As [`Case::run`], while another thread may watch `control`.
    pub fn run_under<T: Real>(&self, gpu: &Gpu, control: &Control) -> Result<Vec<T>> {
        let mut output = self.destination();
        let total = output.values.len();
        let progress = Progress::start(control, total);
        gpu.run(vec![self.task(&mut output)], precision_of::<T>(), progress)?;
        assert_eq!(progress.done(), total as u64, "the progress");
        Ok(output.finish())
    }

    /// The output by definition.
    pub fn expected(&self) -> Vec<f64> {
        definition::compute(
            self.plan.stages(),
            &self.source(),
            self.output_grid().region(),
        )
    }

    /// Checks it in both precisions on each of `gpus`.
    pub fn check(&self, gpus: &[&Gpu]) {
        let expected = self.expected();
        for gpu in gpus {
            self.assert_right(&self.run::<f32>(gpu).unwrap(), &expected);
            if gpu.adapter().float64 {
                self.assert_right(&self.run::<f64>(gpu).unwrap(), &expected);
            }
            devices::assert_clean(gpu);
        }
    }

    /// Fails unless each channel of `found` is right relative to its own peak, and NaN just where
    /// `expected` is not finite.
    pub fn assert_right<T: Real>(&self, found: &[T], expected: &[f64]) {
        let tolerance = match precision_of::<T>() {
            Precision::Single => SINGLE_TOLERANCE,
            Precision::Double => DOUBLE_TOLERANCE,
        };
        let found = View::new(found, self.output_grid());
        let expected = View::new(expected, self.output_grid());
        let input = View::new(&self.samples, self.plan.input_layout().grid(0));

        for channel in expected.region().channels() {
            // Stored audio is on another scale than its output, so its peak says nothing.
            let mut peak = finite_peak(&expected, channel);
            if !self.plan.input.is_audio() {
                peak = peak.max(finite_peak(&input, channel));
            }

            for n in expected.region().time.clone() {
                let found = found.get(channel, n).to::<f64>();
                let expected = expected.get(channel, n);
                let is_right = if expected.is_finite() {
                    (found - expected).abs() <= tolerance * peak
                } else {
                    found.is_nan()
                };
                assert!(
                    is_right,
                    "output {n} of {channel:?} is {found}, not {expected}, for {} and {:?}",
                    self.plan.ratio, self.plan.input
                );
            }
        }
    }
}

/// The largest finite magnitude in one channel.
fn finite_peak<S: Scalar>(view: &View<S>, channel: Channel) -> f64 {
    let mut peak: f64 = 0.0;
    for time in view.region().time.clone() {
        let value = view.get(channel, time).to::<f64>();
        if value.is_finite() {
            peak = peak.max(value.abs());
        }
    }
    peak
}
