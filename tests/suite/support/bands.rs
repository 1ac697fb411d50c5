//! Filters given by their band, with the figures that the docs promise for them.

use std::fmt;

/// A filter of `resample`. It displays as the parameters that ask for it.
#[derive(Clone, Copy)]
pub struct BandFilter {
    /// Its name, if it is a ready filter.
    quality: Option<&'static str>,
    /// It is flat up to this fraction of the lower Nyquist frequency.
    pub passband: f64,
    /// Aliases and images are this many decibels down.
    pub attenuation: f64,
    pub is_minimum_phase: bool,
}

pub const FAST: BandFilter = BandFilter {
    quality: Some("fast"),
    passband: 0.80,
    attenuation: 80.0,
    is_minimum_phase: false,
};

pub const HIGH: BandFilter = BandFilter {
    quality: Some("high"),
    passband: 0.913,
    attenuation: 125.0,
    is_minimum_phase: false,
};

pub const BEST: BandFilter = BandFilter {
    quality: Some("best"),
    passband: 0.95,
    attenuation: 185.0,
    is_minimum_phase: false,
};

impl BandFilter {
    pub const fn custom(passband: f64, attenuation: f64) -> Self {
        Self {
            quality: None,
            passband,
            attenuation,
            is_minimum_phase: false,
        }
    }

    pub fn with_minimum_phase(self) -> Self {
        Self {
            is_minimum_phase: true,
            ..self
        }
    }
}

impl fmt::Display for BandFilter {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        if self.is_minimum_phase {
            formatter.write_str("phase_response=minimum ")?;
        }
        match self.quality {
            Some(quality) => write!(formatter, "quality={quality}"),
            None => write!(
                formatter,
                "passband={} attenuation={}",
                self.passband, self.attenuation
            ),
        }
    }
}
