//! The operations that the tests run as streams.

use polyrate::{Dtype, Engine, Result, Spec, Stream};

use super::parse::operation;

/// Operations that a stream can do. Each kind of operation is here, unless it can never stream.
pub const STREAMED: &[&str] = &[
    "resample up=160 down=441",
    "resample up=44101 down=48000",
    "resample down=30 pad=antireflect",
    "resample up=21 pad=symmetric quality=fast",
    "resample up=3 down=2 quality=scipy",
    "resample up=3 down=2 quality=scipy pad=smooth",
    "resample down=3 phase_response=minimum",
    "resample up=7 down=300 phase_response=minimum",
    "resample up=44101 down=48000 phase_response=minimum pad=reflect",
    "resample up=160 down=441 pad=predict",
    "resample down=9 pad=predict",
    "resample down=5 phase_response=minimum pad=predict",
    "resample dtype=float64",
    "upfirdn up=7 down=2 taps=1,2,3",
    "upfirdn down=50 taps=1,2,3,4,5,6,7,8,9 pad=reflect",
    "upfirdn up=3 down=2 taps=1,2,3,4,5,6,7 pad=predict",
    "interp factor=3",
    "decimate factor=5 filter=fir phase=3",
    "decimate factor=4 filter=fir zero_phase=false",
    "decimate factor=4 filter=fir zero_phase=false pad=predict",
    "upsample factor=3 phase=1",
    "downsample factor=7 phase=4 dtype=float64",
];

/// A stream of two interleaved channels of `f32`.
pub fn stereo_stream(engine: &Engine, text: &str) -> Result<Stream> {
    let stereo = Spec::interleaved(Dtype::Float32, 0, 2).unwrap();
    Stream::new(engine, &operation(text), &stereo)
}
