//! One signal and one operation, on the GPU and by definition.

use std::sync::LazyLock;

use polyrate_core::tile::{Edges, FirTask, Grid, Region, Sink, Source, View, ViewMut};
use polyrate_core::{
    Coefficients, Control, Fir, Op, Operation, PlanData, Precision, Progress, Real, Result, Scalar,
    Spec, Work,
};
use polyrate_gpu::{Gpu, Limits, Options};

use crate::validation;

pub static USUAL: LazyLock<Gpu> = LazyLock::new(|| validation::open(Options::default()));
pub static TINY: LazyLock<Gpu> = LazyLock::new(|| {
    let limits = Limits {
        values: 6000,
        taps: 150,
        multiply_adds: 200_000,
    };
    validation::open(Options {
        limits,
        ..Options::default()
    })
});

pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, end: usize) -> usize {
        self.0 = self
            .0
            .wrapping_mul(6364136223846793005)
            .wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % end
    }

    /// From −1 to 1.
    pub fn noise(&mut self, count: usize) -> Vec<f64> {
        (0..count)
            .map(|_| self.below(1 << 30) as f64 / (1 << 29) as f64 - 1.0)
            .collect()
    }
}

/// `resample` with parameters such as `up=2 quality=scipy`.
pub fn resample(parameters: &str) -> Operation {
    parameters
        .split_whitespace()
        .fold(Operation::new(Op::Resample), |mut operation, parameter| {
            let (name, value) = parameter.split_once('=').unwrap();
            operation.set(name, value).unwrap();
            operation
        })
}

pub struct Case<S> {
    pub plan: PlanData,
    pub samples: Vec<S>,
    edges: Edges,
}

impl<S: Scalar> Case<S> {
    /// Noise up to `peak`, as `[outer][time][inner]`.
    pub fn noise(operation: &Operation, shape: [usize; 3], peak: f64) -> Self {
        let plan = PlanData::new(
            &operation.clone().axis(1),
            &Spec::array(S::DTYPE, &shape).unwrap(),
        )
        .unwrap();
        let Work::Fir(chain) = &plan.work else {
            panic!("{operation:?} has no FIR stage")
        };
        let count = shape.iter().product();
        let samples = Random(count as u64)
            .noise(count)
            .into_iter()
            .map(|value| S::from_f64(value * peak))
            .collect();
        Self {
            edges: Edges::local(chain.pad, chain.pad_value),
            plan,
            samples,
        }
    }

    fn source(&self) -> Source<'_> {
        let grid = self.plan.input_layout().grid(self.plan.offset);
        Source::new(
            bytemuck::cast_slice(&self.samples),
            polyrate_core::tile::Encoding::of(&self.plan.input),
            grid,
        )
        .with_edges(&self.edges)
    }

    fn grid(&self) -> Grid {
        self.plan.output_layout().grid(self.plan.start)
    }

    pub fn blank<T: Real>(&self) -> Vec<T> {
        vec![T::NAN; self.grid().region().values()]
    }

    pub fn job<'a, T: Real>(&'a self, output: &'a mut [T]) -> FirTask<'a> {
        FirTask {
            stages: self.plan.stages(),
            source: self.source(),
            sink: Sink::of_floats(output, self.grid(), Box::leak(Box::default())),
        }
    }

    pub fn run<T: Real>(&self, gpu: &Gpu) -> Result<Vec<T>> {
        let (mut output, control) = (self.blank(), Control::new());
        let progress = Progress::start(&control, output.len());
        let precision = if size_of::<T>() == 4 {
            Precision::Single
        } else {
            Precision::Double
        };
        gpu.run(vec![self.job(&mut output)], precision, progress)?;
        assert!(output.is_empty() || control.progress() == 1.0);
        Ok(output)
    }

    /// `region` after `stages`, as the sum in `Fir`'s documentation gives it.
    fn define(&self, stages: &[Fir], region: Region) -> Vec<f64> {
        let mut values = vec![0.0; region.values()];
        let mut output = ViewMut::new(&mut values, Grid::interleaved(region.clone()));
        match stages.split_last() {
            _ if region.values() == 0 => {}
            None => _ = self.source().read(output.into()),
            Some((fir, earlier)) => {
                let needed = region.during(fir.inputs(region.time.clone()));
                let (input, coefficients) =
                    (self.define(earlier, needed.clone()), fir.coefficients());
                let input = View::new(&input, Grid::interleaved(needed));
                for n in region.time.clone() {
                    let (first, phase) = fir.locate(n);
                    let weights = weights(fir, &coefficients, phase);
                    for channel in region.channels() {
                        let terms = (first..)
                            .zip(&weights)
                            .map(|(t, weight)| weight * input.get(channel, t));
                        *output.get_mut(channel, n) = sum(terms);
                    }
                }
            }
        }
        values
    }

    pub fn expected(&self) -> Vec<f64> {
        self.define(self.plan.stages(), self.grid().region().clone())
    }

    /// Fails unless each channel of `found` is right to its own peak, and NaN just where it should be.
    pub fn assert_right<T: Real>(&self, found: &[T], expected: &[f64]) {
        let (grid, tolerance) = (self.grid(), if size_of::<T>() == 4 { 1e-5 } else { 1e-12 });
        let input = View::new(&self.samples, self.plan.input_layout().grid(0));
        let gain = if self.plan.input.is_audio() { 0.0 } else { 1.0 };
        for channel in grid.region().channels() {
            let offsets = grid.region().time.clone().map(|n| grid.offset(channel, n));
            let inputs = input
                .grid()
                .region()
                .time
                .clone()
                .map(|t| gain * input.get(channel, t).to::<f64>());
            let values = offsets.clone().map(|at| expected[at]).chain(inputs);
            let peak = values
                .filter(|value| value.is_finite())
                .fold(0.0, |peak, value| value.abs().max(peak));
            for (n, at) in offsets.enumerate() {
                let (found, expected) = (found[at].to::<f64>(), expected[at]);
                assert!(
                    if expected.is_finite() {
                        (found - expected).abs() <= tolerance * peak
                    } else {
                        found.is_nan()
                    },
                    "output {n} of {channel:?} is {found}, not {expected}, for {} and {:?}",
                    self.plan.ratio,
                    self.plan.input
                );
            }
        }
    }

    /// Checks it in both precisions on each of `gpus`.
    pub fn check(&self, gpus: &[&Gpu]) {
        let expected = self.expected();
        for gpu in gpus {
            self.assert_right(&self.run::<f32>(gpu).unwrap(), &expected);
            if gpu.adapter().float64 {
                self.assert_right(&self.run::<f64>(gpu).unwrap(), &expected);
            }
            validation::assert_clean(gpu);
        }
    }
}

fn weights(fir: &Fir, coefficients: &Coefficients, phase: u128) -> Vec<f64> {
    let width = fir.width();
    match coefficients {
        Coefficients::Table(table) => table[phase as usize * width..][..width].to_vec(),
        Coefficients::Curve { segments, cubics } => {
            let scaled = phase * *segments as u128;
            let (segment, u) = (
                (scaled / fir.up()) as usize,
                (scaled % fir.up()) as f64 / fir.up() as f64,
            );
            (0..width)
                .map(|j| {
                    (0..4)
                        .map(|p| u.powi(p as i32) * cubics[(4 * segment + p) * width + j])
                        .sum()
                })
                .collect()
        }
    }
}

/// Kahan's sum: a running one of 300,000 terms would be less exact than what is tested.
fn sum(terms: impl Iterator<Item = f64>) -> f64 {
    let (mut sum, mut lost) = (0.0, 0.0);
    for term in terms {
        let next = sum + (term - lost);
        (sum, lost) = (next, (next - sum) - (term - lost));
    }
    sum
}
