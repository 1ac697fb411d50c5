//! Exact ratios and positions.

use std::fmt;

/// A positive fraction `up / down` in lowest terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ratio {
    up: u128,
    down: u128,
}

/// Terms stay below this, so that [`mul_div`] can take a position 32 bits at a time.
const TERM_LIMIT: u128 = 1 << 94;

impl Ratio {
    /// The ratio that changes nothing.
    pub const ONE: Self = Self { up: 1, down: 1 };

    /// `up / down` reduced, or `None` if a term is zero or, once reduced, 2⁹⁴ or more.
    pub fn new(up: u128, down: u128) -> Option<Self> {
        if up == 0 || down == 0 {
            return None;
        }
        let common = gcd(up, down);
        let up = up / common;
        let down = down / common;
        (up.max(down) < TERM_LIMIT).then_some(Self { up, down })
    }

    /// The numerator.
    pub fn up(self) -> u128 {
        self.up
    }

    /// The denominator.
    pub fn down(self) -> u128 {
        self.down
    }

    /// The value, rounded.
    pub fn to_f64(self) -> f64 {
        self.up as f64 / self.down as f64
    }

    /// The product, or `None` if its terms are too large.
    pub(crate) fn times(self, other: Self) -> Option<Self> {
        // Cancelled crosswise first, so that only a product that is really too large overflows.
        let first_common = gcd(self.up, other.down);
        let second_common = gcd(other.up, self.down);
        let up = (self.up / first_common).checked_mul(other.up / second_common)?;
        let down = (self.down / second_common).checked_mul(other.down / first_common)?;
        Self::new(up, down)
    }

    /// The quotient, or `None` if its terms are too large.
    pub(crate) fn over(self, other: Self) -> Option<Self> {
        self.times(Self {
            up: other.down,
            down: other.up,
        })
    }

    /// `ceil(samples · up / down)`.
    pub(crate) fn scale_up(self, samples: i64) -> i128 {
        let (quotient, _) = mul_div(samples, self.up, self.down as i128 - 1, self.down);
        quotient
    }
}

impl fmt::Display for Ratio {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.up, self.down)
    }
}

fn gcd(mut a: u128, mut b: u128) -> u128 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

/// The floor and the remainder of `(n · factor + add) / divisor`, for terms below 2⁹⁴ whose
/// quotient `factor / divisor` is below 2⁶³.
pub(crate) fn mul_div(n: i64, factor: u128, add: i128, divisor: u128) -> (i128, u128) {
    let factor = factor as i128;
    let divisor = divisor as i128;

    // Nearly always everything fits in 64 bits, where division is many times faster.
    if let Ok(small_factor) = i64::try_from(factor)
        && let Ok(small_divisor) = i64::try_from(divisor)
        && let Ok(sum) = i64::try_from(i128::from(n) * i128::from(small_factor) + add)
    {
        let quotient = sum.div_euclid(small_divisor);
        return (quotient.into(), sum.rem_euclid(small_divisor) as u128);
    }

    // Long division, with the two 32-bit halves of `n` as its digits.
    let high = i128::from(n >> 32) * factor;
    let carried = high.rem_euclid(divisor) << 32;
    let low = carried + i128::from(n & 0xffff_ffff) * factor + add;
    let quotient = (high.div_euclid(divisor) << 32) + low.div_euclid(divisor);
    (quotient, low.rem_euclid(divisor) as u128)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn ratios_are_reduced_and_never_zero() {
        assert_eq!(Ratio::new(16_000, 44_100).unwrap().to_string(), "160/441");
        assert_eq!(Ratio::new(0, 1), None);
        assert_eq!(Ratio::new(1, 0), None);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: prop::test_runner::RngSeed::Fixed(1),
            ..Default::default()
        })]

        #[test]
        fn wide_division_multiplies_back(
            n: i64,
            divisor in 1u128 << 60..TERM_LIMIT,
            factor in 1..TERM_LIMIT,
            add in -(1i128 << 94)..1 << 94,
        ) {
            let (floor, rest) = mul_div(n, factor, add, divisor);
            prop_assert!(rest < divisor);
            // Equal modulo 2¹²⁸, and equal to within rounding: so equal.
            let product = (n as u128).wrapping_mul(factor).wrapping_add(add as u128);
            prop_assert_eq!((floor as u128).wrapping_mul(divisor).wrapping_add(rest), product);
            let rounded = (n as f64 * factor as f64 + add as f64) / divisor as f64;
            prop_assert!((floor as f64 - rounded).abs() <= 1.0 + rounded.abs() * 1e-14);
        }
    }
}
