//! A time that is a plain number, with all its digits.

use crate::model::clock::TICKS_PER_UNIT;
use crate::shared::tabular::numbers::{DecimalMark, normalise};

/// The power of ten of a tick.
const TICK_EXPONENT: i32 = -(TICKS_PER_UNIT.ilog10() as i32);

/// The digits that an `f64` always keeps. Any more are its noise.
const FLOAT_DIGITS: u32 = f64::DIGITS;

/// The number ±`digits` × 10^`exponent`.
#[derive(Clone, Copy)]
pub(super) struct Decimal {
    is_negative: bool,
    pub digits: u64,
    pub exponent: i32,
}

impl Decimal {
    pub fn of_cell(cell: &[u8], scratch: &mut Vec<u8>) -> Option<Self> {
        // A time is never grouped unless it has both marks, and then the later one is the decimal.
        let mark = match cell.iter().rfind(|byte| b".,".contains(byte)) {
            Some(b',') => DecimalMark::Comma,
            _ => DecimalMark::Point,
        };
        if !normalise(cell, mark, scratch) {
            return None;
        }
        Self::parse(scratch)
    }

    /// Reads a plain number, and keeps its first 19 digits.
    fn parse(text: &[u8]) -> Option<Self> {
        /// From here on, one more digit might not fit a `u64`.
        const FULL: u64 = 10u64.pow(18);

        let mut parts = text.split(|byte| matches!(byte, b'e' | b'E'));
        let significand = parts.next()?;
        let exponent: i16 = match parts.next() {
            Some(exponent) => str::from_utf8(exponent).ok()?.parse().ok()?,
            None => 0,
        };

        let mut decimal = Self {
            is_negative: false,
            digits: 0,
            exponent: exponent.into(),
        };
        let mut is_fraction = false;
        for byte in significand {
            match byte {
                b'-' => decimal.is_negative = true,
                b'.' => is_fraction = true,
                // A digit that is dropped still counts as a place, if it is before the point.
                _ if decimal.digits >= FULL => decimal.exponent += i32::from(!is_fraction),
                digit => {
                    decimal.digits = decimal.digits * 10 + u64::from(digit - b'0');
                    decimal.exponent -= i32::from(is_fraction);
                }
            }
        }
        Some(decimal)
    }

    /// The nearest whole number of ticks, unless that overflows.
    pub fn to_ticks(self) -> Option<i128> {
        let digits = i128::from(self.digits);
        let shift = self.exponent - TICK_EXPONENT;
        let scale = 10i128.checked_pow(shift.unsigned_abs());

        let magnitude = match scale {
            _ if digits == 0 => 0,
            _ if shift >= 0 => scale?.checked_mul(digits)?,
            Some(scale) => (digits + scale / 2) / scale,
            None => 0,
        };
        Some(if self.is_negative {
            -magnitude
        } else {
            magnitude
        })
    }

    /// The same number, which is not zero, without a float's noise and without trailing zeros.
    pub fn shortened(mut self) -> Self {
        while self.digits >= 10u64.pow(FLOAT_DIGITS) || self.digits.is_multiple_of(10) {
            self.digits = (self.digits + 5) / 10;
            self.exponent += 1;
        }
        self
    }
}
