//! Sample rates, held exactly.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result, quoted};
use crate::ratio::Ratio;
use crate::refuse;

/// A positive sample rate in hertz, held as an exact fraction.
///
/// It parses from a decimal (`1000.495`, `44.1e3`) or a fraction (`30000/1001`). It displays as
/// its exact decimal where there is one, and else rounded to an `f64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Rate(pub(crate) Ratio);

impl Rate {
    /// A whole number of hertz. Zero is refused.
    pub fn hz(hertz: u64) -> Result<Self> {
        Self::fraction(hertz.into(), 1)
    }

    /// `samples` in every `seconds`. A zero is refused.
    pub fn fraction(samples: u128, seconds: u128) -> Result<Self> {
        match Ratio::new(samples, seconds) {
            Some(ratio) => Ok(Self(ratio)),
            None => refuse!(
                Parameter,
                "a rate must be above zero and have at most 28 digits, not {samples}/{seconds}"
            ),
        }
    }

    /// The rate as a fraction in lowest terms: samples, then seconds.
    pub fn to_fraction(self) -> (u128, u128) {
        (self.0.up(), self.0.down())
    }

    /// The rate in hertz, rounded.
    pub fn to_f64(self) -> f64 {
        self.0.to_f64()
    }
}

/// The exact value of a positive decimal such as `44.1e3`.
fn parse_decimal(text: &str) -> Option<Ratio> {
    let text = text.trim();
    let text = text.strip_prefix('+').unwrap_or(text);
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let fraction = fraction.trim_end_matches('0');

    // The value is `digits · 10^exponent`, once the exponent has made up for the point.
    let mut digits = 0u128;
    for digit in whole.chars().chain(fraction.chars()) {
        digits = digits
            .checked_mul(10)?
            .checked_add(digit.to_digit(10)?.into())?;
    }
    let decimals = i32::try_from(fraction.len()).ok()?;
    let exponent = exponent.parse::<i32>().ok()?.checked_sub(decimals)?;

    let power = 10u128.checked_pow(exponent.unsigned_abs())?;
    if exponent < 0 {
        Ratio::new(digits, power)
    } else {
        Ratio::new(digits.checked_mul(power)?, 1)
    }
}

/// The exact value of a decimal, or of one divided by another.
fn parse_fraction(text: &str) -> Option<Ratio> {
    let (samples, seconds) = text.split_once('/').unwrap_or((text, "1"));
    parse_decimal(samples)?.over(parse_decimal(seconds)?)
}

impl FromStr for Rate {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match parse_fraction(text) {
            Some(ratio) => Ok(Self(ratio)),
            None => refuse!(
                Parameter,
                "{} is not a rate: write hertz above zero in at most 28 digits, such as 16000, \
                 1000.495 or 30000/1001",
                quoted(text)
            ),
        }
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const LARGEST_POWER_OF_TEN: u128 = 10u128.pow(u128::MAX.ilog10());

        let (samples, seconds) = self.to_fraction();
        let has_exact_decimal = LARGEST_POWER_OF_TEN.is_multiple_of(seconds);
        if !has_exact_decimal {
            return write!(f, "{}", self.to_f64());
        }

        // Long division.
        write!(f, "{}", samples / seconds)?;
        let mut rest = samples % seconds;
        if rest != 0 {
            f.write_str(".")?;
        }
        while rest != 0 {
            write!(f, "{}", rest * 10 / seconds)?;
            rest = rest * 10 % seconds;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_read_exactly() {
        for (text, fraction, shown) in [
            ("1000.495", (200_099, 200), "1000.495"),
            ("44.1e3", (44_100, 1), "44100"),
            ("16000.000", (16_000, 1), "16000"),
            (".5", (1, 2), "0.5"),
            ("1E-3", (1, 1000), "0.001"),
            ("1000/3", (1000, 3), "333.3333333333333"),
        ] {
            let rate: Rate = text.parse().unwrap();
            assert_eq!(rate.to_fraction(), fraction);
            assert_eq!(rate.to_string(), shown);
        }
    }

    #[test]
    fn nonsense_is_not_a_rate() {
        for text in [
            "",
            ".",
            "0",
            "-1",
            "nan",
            "inf",
            "1e999",
            "1e-2147483648",
            "1/0",
            "16k",
            "1.2.3",
        ] {
            assert!(text.parse::<Rate>().is_err(), "{text}");
        }
    }
}
