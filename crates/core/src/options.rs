//! The values that parameters choose between.

use crate::error::{Result, quoted};
use crate::value::{Kind, Value};
use crate::{choices, refuse};

choices! {
    /// A ready filter for `resample`. Frequencies are fractions of the lower Nyquist frequency.
    Quality {
        /// Flat to 0.80, aliases below −80 dB.
        Fast = "fast",
        /// Flat to 0.913, aliases below −125 dB.
        High = "high",
        /// Flat to 0.95, aliases below −185 dB. Computes in `f64`.
        Best = "best",
        /// The filter of `scipy.signal.resample_poly`.
        Scipy = "scipy",
        /// The filter of MATLAB's `resample`, which is the same as SciPy's.
        Matlab = "matlab",
    }
}

choices! {
    /// What the signal `a b c` is taken to be beyond its ends.
    Pad {
        /// `pad_value`, which is 0 by default.
        Constant = "constant",
        /// `a a | a b c | c c`
        Edge = "edge",
        /// `c b | a b c | b a`
        Reflect = "reflect",
        /// `b a | a b c | c b`
        Symmetric = "symmetric",
        /// `b c | a b c | a b`
        Wrap = "wrap",
        /// The line through the first and the last sample.
        Line = "line",
        /// The channel's mean, which is taken out before the filter and put back after it.
        Mean = "mean",
        /// As `mean`, with the median.
        Median = "median",
        /// As `mean`, with the minimum.
        Minimum = "minimum",
        /// As `mean`, with the maximum.
        Maximum = "maximum",
        /// The line through the two samples at each end.
        Smooth = "smooth",
        /// `−b −a | a b c | −c −b`
        Antisymmetric = "antisymmetric",
        /// `2a−c 2a−b | a b c | 2c−b 2c−a`
        Antireflect = "antireflect",
        /// The signal's continuation by linear prediction, from the samples near each end.
        Predict = "predict",
    }
}

impl Pad {
    /// Whether it is made from the whole channel, and not from the samples near each end. A piece
    /// or a stream cannot have such padding.
    pub(crate) fn needs_whole_signal(self) -> bool {
        match self {
            Self::Wrap | Self::Line | Self::Mean | Self::Median | Self::Minimum | Self::Maximum => {
                true
            }
            Self::Constant
            | Self::Edge
            | Self::Reflect
            | Self::Symmetric
            | Self::Smooth
            | Self::Antisymmetric
            | Self::Antireflect
            | Self::Predict => false,
        }
    }
}

choices! {
    /// How a filter that is given by its band spreads a sample in time. Its gain is the same.
    PhaseResponse {
        /// Evenly to both sides, so that no frequency is delayed.
        Linear = "linear",
        /// As early as can be: nothing rings before a step, and a stream has the least delay.
        /// Slow signals are not shifted, and frequencies near the band's edge come late.
        Minimum = "minimum",
    }
}

choices! {
    /// The noise that is added to samples before they are rounded to integers.
    Dither {
        /// No noise.
        None = "none",
        /// Triangular, within one step to each side. The error of rounding is then white, with a
        /// power of a quarter of a step squared, whatever the signal.
        Tpdf = "tpdf",
    }
}

choices! {
    /// What to do about a NaN or an infinity in the input.
    Nan {
        /// Outputs within the filter's reach of it are NaN: the whole channel for IIR and
        /// `fourier`.
        Propagate = "propagate",
        /// Refuse the signal, and say where.
        Reject = "reject",
        /// Bridge each gap with a line first.
        Interpolate = "interpolate",
    }
}

choices! {
    /// How samples with uneven times are put on a grid.
    Uneven {
        /// By the cubic spline through them, with the not-a-knot ends of SciPy and MATLAB.
        Cubic = "cubic",
        /// By straight lines between them.
        Linear = "linear",
        /// They are refused.
        Reject = "reject",
    }
}

choices! {
    /// What to do about a step between uneven times that is longer than `max_gap`.
    Gaps {
        /// Refuse the signal, and say where.
        Reject = "reject",
        /// Resample the stretches between the gaps apart, with NaN between them.
        Nan = "nan",
        /// Fill each gap with a straight line.
        Bridge = "bridge",
    }
}

choices! {
    /// Where the work runs.
    Backend {
        /// Whichever is measured to be faster, transfers included. Never a software adapter.
        Auto = "auto",
        /// The CPU.
        Cpu = "cpu",
        /// Any GPU adapter. An error where there is none or it lacks the precision.
        Gpu = "gpu",
    }
}

choices! {
    /// The low-pass filter of `decimate`.
    Filter {
        /// Chebyshev type I with 0.05 dB of ripple.
        Iir = "iir",
        /// A Hamming-windowed sinc.
        Fir = "fir",
    }
}

/// The window of a classic windowed sinc.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Window {
    /// Kaiser's, with this β.
    Kaiser(f64),
    /// Hamming's.
    Hamming,
    /// Hann's.
    Hann,
    /// Blackman's.
    Blackman,
}

impl Value for Window {
    const KIND: Kind = Kind::Text;

    fn read(text: &str) -> Result<Self> {
        let lower = text.to_ascii_lowercase();
        if let Some(beta) = lower.strip_prefix("kaiser:") {
            return f64::read(beta).map(Self::Kaiser);
        }
        match lower.as_str() {
            "hamming" => Ok(Self::Hamming),
            "hann" => Ok(Self::Hann),
            "blackman" => Ok(Self::Blackman),
            _ => refuse!(
                Parameter,
                "{} is not one of kaiser:BETA (such as kaiser:5), hamming, hann, blackman",
                quoted(text)
            ),
        }
    }
}

/// Which sample of every `factor` is kept or filled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// This one, from 0 to `factor` − 1.
    At(u64),
    /// The one that makes the last input sample the last output sample, as MATLAB's `decimate`
    /// does.
    Last,
}

impl Value for Phase {
    const KIND: Kind = Kind::Text;

    fn read(text: &str) -> Result<Self> {
        if text.eq_ignore_ascii_case("last") {
            return Ok(Self::Last);
        }
        match u64::read(text) {
            Ok(phase) => Ok(Self::At(phase)),
            Err(_) => refuse!(
                Parameter,
                "{} is neither a whole number from 0 nor `last`",
                quoted(text)
            ),
        }
    }
}
