//! The operations, and what help texts say of each.

use crate::choices;

choices! {
    /// A multirate operation.
    Op {
        /// Changes the rate by any ratio, through a low-pass filter.
        Resample = "resample",
        /// Upsamples, applies your FIR taps and downsamples.
        Upfirdn = "upfirdn",
        /// Raises the rate by a whole factor and keeps the input samples exactly.
        Interp = "interp",
        /// Low-pass filters and lowers the rate by a whole factor.
        Decimate = "decimate",
        /// Puts zeros between the samples.
        Upsample = "upsample",
        /// Keeps every `factor`-th sample, with no filter.
        Downsample = "downsample",
        /// Resamples a periodic signal through its Fourier transform.
        Fourier = "fourier",
    }
}

impl Op {
    /// What it does, in a line for help texts. Not public API.
    #[doc(hidden)]
    pub fn summary(self) -> &'static str {
        match self {
            Self::Resample => "Change the rate by any ratio",
            Self::Upfirdn => "Upsample, apply your FIR taps and downsample",
            Self::Interp => "Raise the rate by a whole factor and keep the input samples",
            Self::Decimate => "Low-pass filter and lower the rate by a whole factor",
            Self::Upsample => "Put zeros between the samples",
            Self::Downsample => "Keep every Nth sample, with no filter",
            Self::Fourier => "Resample a periodic signal through its Fourier transform",
        }
    }

    /// The names and values of typical parameters, for help texts. Not public API.
    #[doc(hidden)]
    pub fn example(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::Resample => &[("rate", "16000")],
            Self::Upfirdn => &[("taps", "filter.txt"), ("up", "3"), ("down", "2")],
            Self::Interp | Self::Decimate | Self::Upsample | Self::Downsample | Self::Fourier => {
                &[("factor", "4")]
            }
        }
    }
}
