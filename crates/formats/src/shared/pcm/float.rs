//! Floating-point types that Rust lacks, widened or rounded to those that it has.

/// The exponent that stands for 2⁰, in x87's format and in IEEE binary128 alike.
pub(crate) const WIDE_EXPONENT_BIAS: u16 = 16_383;

/// The value of an IEEE binary16: a sign, 5 bits of exponent and 10 of fraction.
pub(crate) fn from_half(bits: u16) -> f32 {
    const SIGN: u16 = 0x8000;
    const EXPONENT: u16 = 0x7c00;
    const F32_EXPONENT: u32 = 0x7f80_0000;
    /// 2¹¹², which moves the exponent's bias from 15 to 127, for subnormal numbers too.
    const REBIAS: f32 = f32::from_bits((127 + 112) << 23);

    // An `f32` has 13 more bits of fraction.
    let widened = u32::from(bits & !SIGN) << 13;
    let is_finite = bits & EXPONENT != EXPONENT;
    let magnitude = if is_finite {
        f32::from_bits(widened) * REBIAS
    } else {
        f32::from_bits(widened | F32_EXPONENT)
    };

    if bits & SIGN == 0 {
        magnitude
    } else {
        -magnitude
    }
}

/// The value of an x87 number, whose 80 bits begin `bytes` in little-endian order: a significand of
/// 64 bits that states its leading one, then the exponent and the sign.
pub(crate) fn from_extended(bytes: &[u8]) -> f64 {
    let significand = u64::from_le_bytes(std::array::from_fn(|index| bytes[index]));
    let sign_and_exponent = u16::from_le_bytes([bytes[8], bytes[9]]);
    from_parts(sign_and_exponent, significand)
}

/// The value of an IEEE binary128: a sign, 15 bits of exponent and 112 of fraction.
pub(crate) fn from_quad(bits: u128) -> f64 {
    const FRACTION_BITS: u32 = 112;
    const LEADING_ONE: u64 = 1 << 63;

    let significand = (bits >> (FRACTION_BITS - 63)) as u64 | LEADING_ONE;
    from_parts((bits >> FRACTION_BITS) as u16, significand)
}

/// A float with a sign and 15 bits of exponent, and 63 bits after the point in `significand`.
fn from_parts(sign_and_exponent: u16, significand: u64) -> f64 {
    const SIGN: u16 = 0x8000;
    const NOT_FINITE: u16 = 0x7fff;

    let biased = sign_and_exponent & !SIGN;
    let has_fraction = significand << 1 != 0;
    let magnitude = match biased {
        NOT_FINITE if has_fraction => f64::NAN,
        NOT_FINITE => f64::INFINITY,
        _ => {
            // In two steps, so that neither factor leaves the range before the product does.
            let exponent = i32::from(biased) - i32::from(WIDE_EXPONENT_BIAS);
            let half = exponent / 2;
            significand as f64 / 2f64.powi(63) * 2f64.powi(half) * 2f64.powi(exponent - half)
        }
    };

    if sign_and_exponent & SIGN == 0 {
        magnitude
    } else {
        -magnitude
    }
}
