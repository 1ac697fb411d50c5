//! Opens devices under the validation layer.

use polyrate_gpu::{Gpu, Options};

use crate::layer;

pub fn open(options: Options) -> Gpu {
    layer::listen();
    Gpu::open(Options {
        validation: true,
        ..options
    })
    .expect("the tests need an adapter: install lavapipe")
}

pub fn assert_clean(gpu: &Gpu) {
    layer::assert_clean(&gpu.adapter().api);
}
