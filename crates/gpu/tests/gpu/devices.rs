//! Devices for the tests, all under the validation layer.

use std::sync::LazyLock;

use polyrate_gpu::{Gpu, Limits, Options};

use crate::layer;

/// A device with the default limits.
pub static USUAL: LazyLock<Gpu> = LazyLock::new(|| open(Options::default()));

/// A device on which even small signals take many tiles, batches and slices.
pub static TINY: LazyLock<Gpu> = LazyLock::new(|| {
    open_with_limits(Limits {
        values: 6000,
        taps: 150,
        multiply_adds: 200_000,
    })
});

pub fn open(options: Options) -> Gpu {
    layer::listen();
    let options = Options {
        validation: true,
        ..options
    };
    Gpu::open(options).expect("the tests need an adapter: install lavapipe")
}

pub fn open_with_limits(limits: Limits) -> Gpu {
    open(Options {
        limits,
        ..Options::default()
    })
}

/// Fails if the validation layer has complained so far.
pub fn assert_clean(gpu: &Gpu) {
    layer::assert_clean(&gpu.adapter().api);
}
