//! Runs one case down every path that this machine has, and compares each with the expected values.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use polyrate::{
    Backend, Dtype, Engine, GpuLimits, GpuOptions, Operation, Order, Plan, Signal, Spec,
};

use crate::layer;

/// Every instruction set, the GPU, and the GPU with limits so small that tiles meet everywhere.
pub static PATHS: LazyLock<Vec<(String, Engine)>> = LazyLock::new(|| {
    layer::listen();
    let cpu = |simd| {
        Engine::builder()
            .backend(Backend::Cpu)
            .threads(3)
            .simd(simd)
            .build()
            .ok()
            .map(|engine| (simd.into(), engine))
    };
    let gpu = |limits| {
        let options = GpuOptions {
            limits,
            validation: true,
            ..Default::default()
        };
        Engine::builder()
            .backend(Backend::Gpu)
            .gpu_options(options)
            .build()
            .unwrap()
    };
    let tiny = GpuLimits {
        values: 20_000,
        taps: 150,
        multiply_adds: 2_000_000,
    };
    let cpus = ["avx512", "avx2", "neon", "portable"]
        .into_iter()
        .filter_map(cpu);
    cpus.chain([
        ("gpu".into(), gpu(GpuLimits::default())),
        ("gpu with seams".into(), gpu(tiny)),
    ])
    .collect()
});

/// The fastest CPU path.
pub fn cpu() -> &'static Engine {
    &PATHS[0].1
}

/// `OP name=value …`.
pub fn operation(text: &str) -> Operation {
    let mut words = text.split_whitespace();
    let mut operation = Operation::new(words.next().unwrap().parse().unwrap());
    words
        .map(|word| word.split_once('=').unwrap())
        .for_each(|(name, value)| operation.set(name, value).unwrap());
    operation
}

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    pub fn within(&mut self, range: RangeInclusive<usize>) -> usize {
        range.start() + self.next() as usize % (range.end() - range.start() + 1)
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.within(0..=choices.len() - 1)]
    }

    /// From −1 to 1, and exact in `f32`.
    pub fn noise(&mut self, samples: usize) -> Vec<f64> {
        (0..samples)
            .map(|_| (self.next() >> 43) as f64 / f64::from(1 << 20) - 1.0)
            .collect()
    }

    /// Empty, shorter than any filter, or up to `most`.
    pub fn length(&mut self, most: usize) -> usize {
        let lengths = [
            0,
            1,
            self.within(2..=9),
            self.within(10..=200),
            self.within(most / 8..=most),
            most,
        ];
        lengths[self.within(0..=9).min(self.within(4..=5))]
    }

    /// Channel counts on both sides of every vector width, in each layout.
    pub fn array(&mut self) -> Array {
        let count = self.pick(&[1, 1, 2, 2, 3, 4, 7, 8, 15, 16, 17, 33, 50]);
        let (outer, inner) = self.pick(&[(1, count), (1, count), (count, 1), (3, count.min(6))]);
        Array {
            outer,
            inner,
            order: self.pick(&[Order::RowMajor, Order::ColumnMajor]),
            dtype: self.pick(&[Dtype::Float32, Dtype::Float32, Dtype::Float64]),
        }
    }
}

/// How channels are held: in memory as `[outer][time][inner]`.
#[derive(Clone, Copy, Debug)]
pub struct Array {
    pub outer: usize,
    pub inner: usize,
    pub order: Order,
    pub dtype: Dtype,
}

impl Array {
    pub fn interleaved(channels: usize, dtype: Dtype) -> Self {
        Self {
            outer: 1,
            inner: channels,
            order: Order::RowMajor,
            dtype,
        }
    }

    pub fn planar(channels: usize, dtype: Dtype) -> Self {
        Self {
            outer: channels,
            inner: 1,
            order: Order::RowMajor,
            dtype,
        }
    }

    /// Runs `operation`, and gives each channel of the output.
    pub fn run(
        self,
        engine: &Engine,
        operation: &Operation,
        channels: &[Vec<f64>],
    ) -> Vec<Vec<f64>> {
        let Self {
            outer,
            inner,
            order,
            dtype,
        } = self;
        let samples = channels[0].len();
        let shape = if order == Order::RowMajor {
            [outer, samples, inner]
        } else {
            [inner, samples, outer]
        };
        let spec = Spec::array(dtype, &shape).unwrap().with_order(order);
        let values = (0..outer * samples * inner)
            .map(|at| channels[at / inner / samples * inner + at % inner][at / inner % samples]);
        let signal = match dtype {
            Dtype::Float32 => Signal::from_vec(spec, values.map(|value| value as f32).collect()),
            _ => Signal::from_vec(spec, values.collect()),
        };
        let (signal, operation) = (signal.unwrap(), operation.clone().axis(1));
        let output = engine.run(&operation, &signal).unwrap();
        let filtered = Plan::new(&operation, signal.spec())
            .unwrap()
            .stages()
            .iter()
            .any(|stage| stage.kind == "fir");
        assert_eq!(
            output.backend,
            if filtered {
                engine.backend()
            } else {
                Backend::Cpu
            }
        );
        if output.backend == Backend::Gpu {
            layer::assert_clean(&engine.adapters()[0].api);
        }
        let (samples, values) = (output.signal.spec().shape()[1], floats(&output.signal));
        (0..outer * inner)
            .map(|c| {
                (0..samples)
                    .map(|t| values[(c / inner * samples + t) * inner + c % inner])
                    .collect()
            })
            .collect()
    }

    /// Checks every path against `expected`, which must be homogeneous: doubling the input doubles the output.
    /// `slack` is what the filter allows beyond the precision's own tolerance.
    pub fn check(
        self,
        text: &str,
        random: &mut Random,
        samples: usize,
        slack: f64,
        expected: impl Fn(&[f64]) -> Vec<f64>,
    ) {
        // The reference is slow, so channels are a few signals at very different levels.
        let count = self.outer * self.inner;
        let signals: Vec<_> = (0..count.min(3)).map(|_| random.noise(samples)).collect();
        let wanted: Vec<_> = signals.iter().map(|x| expected(x)).collect();
        let level = |channel: usize| 64f64.powi(channel as i32 % 7);
        let scaled = |all: &[Vec<f64>], channel: usize| {
            all[channel % 3]
                .iter()
                .map(|value| value * level(channel))
                .collect::<Vec<_>>()
        };
        let channels: Vec<_> = (0..count)
            .map(|channel| scaled(&signals, channel))
            .collect();
        let tolerance = slack
            + if self.dtype == Dtype::Float32 {
                1e-5
            } else {
                1e-12
            };
        for (path, engine) in PATHS.iter() {
            for (channel, got) in self
                .run(engine, &operation(text), &channels)
                .iter()
                .enumerate()
            {
                let want = scaled(&wanted, channel);
                let context = || {
                    format!(
                        "{path}: {text:.200} on {samples} samples of {self:?}, channel {channel}"
                    )
                };
                assert_close(
                    got,
                    &want,
                    tolerance * peak(&want).max(peak(&channels[channel])),
                    context,
                );
            }
        }
    }
}

pub fn floats(signal: &Signal) -> Vec<f64> {
    match signal.spec().dtype() {
        Dtype::Float32 => signal
            .as_slice::<f32>()
            .unwrap()
            .iter()
            .map(|&value| value.into())
            .collect(),
        _ => signal.as_slice().unwrap().to_vec(),
    }
}

pub fn peak(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |peak, value| value.abs().max(peak))
}

#[track_caller]
pub fn assert_close(got: &[f64], want: &[f64], tolerance: f64, context: impl Fn() -> String) {
    assert_eq!(got.len(), want.len(), "{}", context());
    for (n, (got, want)) in got.iter().zip(want).enumerate() {
        assert!(
            (got - want).abs() <= tolerance,
            "{}: sample {n} is {got}, not {want} ± {tolerance:e}",
            context()
        );
    }
}
