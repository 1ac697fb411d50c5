//! Changes the sample rate of multichannel data, on a GPU or with SIMD on every core.
//!
//! A [`Signal`] borrows or owns samples of any type and layout. An [`Operation`] says what to do
//! with them, and an [`Engine`] does it.
//!
//! ```
//! use polyrate::{Engine, Op, Operation, Rate, Signal};
//!
//! // One second of a 1 kHz tone in two interleaved channels.
//! let tone = |t: f64| (std::f64::consts::TAU * 1000.0 * t).sin() as f32;
//! let samples: Vec<f32> = (0..44_100).flat_map(|n| [tone(n as f64 / 44_100.0); 2]).collect();
//! let signal = Signal::interleaved(&samples, 2)?.with_rate(Rate::hz(44_100)?);
//!
//! let engine = Engine::new(); // Keep it: it caches filters.
//! let output = engine.run(&Operation::new(Op::Resample).rate(Rate::hz(16_000)?), &signal)?;
//!
//! assert_eq!(output.signal.spec().shape(), [16_000, 2]);
//! let resampled: Vec<f32> = output.signal.into_vec()?;
//! assert!((resampled[2 * 5003] - tone(5003.0 / 16_000.0)).abs() < 1e-5); // No delay.
//! # Ok::<(), polyrate::Error>(())
//! ```
//!
//! A [`Plan`] tells the output's size and the filter's response before any work is done. A
//! [`Stream`] takes a signal block by block. Nothing here panics on bad input: it returns an
//! [`Error`] that names the cause and the remedy.
//!
//! | feature | default | what it adds |
//! |---|---|---|
//! | `gpu` | on | The GPU backend, through wgpu. Without it, everything runs on the CPU |
//! | `files` | off | The module `files`, which converts files, archives and folders |
//! | `s3` | off | Lets `files` read and write `s3://` objects and prefixes |

#[cfg(feature = "files")]
pub mod files;

pub use polyrate_core::{
    Backend, ChannelList, Control, Dither, Dtype, Error, ErrorKind, Filter, Gaps, Nan, Op,
    Operation, Order, Pad, Phase, PhaseResponse, Quality, Rate, Ratio, Result, Sample, Signal,
    Spec, Uneven, Window,
};
pub use polyrate_engine::{Adapter, Engine, EngineBuilder, GpuStatus, Output, Plan, Stage, Stream};
#[cfg(feature = "gpu")]
#[doc(hidden)]
pub use polyrate_engine::{GpuLimits, GpuOptions};
