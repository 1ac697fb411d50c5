//! One signal and one operation, on the GPU and by definition.

use polyrate_core::lending::LendableVec;
use polyrate_core::tile::{Channel, Edges, Encoding, FirTask, Grid, Sink, Source, Tally, View};
use polyrate_core::{
    Control, Op, Operation, PlanData, Precision, Progress, Real, Result, Sample, Scalar, Spec, Work,
};
use polyrate_gpu::{CallingThread, Gpu};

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

/// An output in the type that the caller wants.
pub struct StoredOutput<D> {
    pub numbers: Vec<D>,
    pub clipped: u64,
}

/// A plan, and an input whose samples are stored as `S`.
pub struct Case<S: Scalar> {
    pub plan: PlanData,
    /// A device imports them if they are many.
    pub samples: LendableVec<S>,
    /// What the numbers of [`Case::run_stored`] stand for, if not for themselves.
    pub output_type: Option<Spec>,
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
        let samples: Vec<S> = (0..count).map(|index| S::from_f64(sample(index))).collect();
        Self {
            edges: Edges::local(chain.pad, chain.pad_value),
            samples: samples.into(),
            output_type: None,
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
        gpu.run(
            vec![self.task(&mut output)],
            precision_of::<T>(),
            &CallingThread,
            progress,
        )?;
        assert_eq!(progress.done(), total as u64, "the progress");
        Ok(output.finish())
    }

    /// The output as numbers of the type `D`, in memory that the device may import.
    pub fn run_stored<D: Scalar>(
        &self,
        gpu: &Gpu,
        precision: Precision,
    ) -> Result<StoredOutput<D>> {
        let encoding = match &self.output_type {
            Some(spec) => Encoding::of(spec),
            None => Encoding::plain(D::DTYPE),
        };
        // The numbers on either side share words with the output. Whatever the device does, they
        // must stay as they are.
        let guard = D::from_f64(85.0);
        let count = self.output_grid().region().values();
        let mut memory = LendableVec::from(vec![guard; count + 2]);

        let mut tally = Tally::default();
        let bytes = bytemuck::cast_slice_mut(&mut memory[1..=count]);
        let task = FirTask {
            stages: self.plan.stages(),
            source: self.source(),
            sink: Sink::new(bytes, encoding, self.output_grid(), &mut tally),
        };
        let control = Control::new();
        let progress = Progress::start(&control, 0);
        let outcome = gpu.run(vec![task], precision, &CallingThread, progress);
        assert_eq!([memory[0], memory[count + 1]], [guard; 2]);

        outcome?;
        Ok(StoredOutput {
            numbers: memory[1..=count].to_vec(),
            clipped: tally.finish()?,
        })
    }

    /// Fails unless the output as `D` is `expected`, rounded and clipped.
    pub fn check_stored<D: Scalar>(&self, gpu: &Gpu, precision: Precision, expected: &[f64]) {
        let stored = self.run_stored::<D>(gpu, precision).unwrap();
        if D::DTYPE == f64::DTYPE {
            return self.assert_right::<f64>(bytemuck::cast_slice(&stored.numbers), expected);
        }
        if D::DTYPE == f32::DTYPE {
            return self.assert_right::<f32>(bytemuck::cast_slice(&stored.numbers), expected);
        }

        // Within this of a tie, a sum may be rounded either way.
        let (lowest, highest) = Encoding::plain(D::DTYPE).bounds().into_inner();
        let slack = SINGLE_TOLERANCE * highest;
        for (index, (found, exact)) in stored.numbers.iter().zip(expected).enumerate() {
            let error = found.to::<f64>() - exact.clamp(lowest, highest);
            let route = gpu.route();
            assert!(
                error.abs() <= 0.5 + slack,
                "{route}: {index} is {found:?}, not {exact}"
            );
        }
        let beyond = |margin: f64| {
            let inside = lowest - margin..=highest + margin;
            expected
                .iter()
                .filter(|exact| !inside.contains(*exact))
                .count() as u64
        };
        assert!((beyond(0.5 + slack)..=beyond(0.5 - slack)).contains(&stored.clipped));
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
