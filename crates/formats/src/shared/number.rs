//! Samples as text, in the fewest digits that read back as the same value.

use bytemuck::pod_read_unaligned;
use polyrate_core::{Dtype, Scalar, with_scalar};

use super::binary::ByteOrder;

/// Spells a NaN or an infinity.
pub(crate) type SpellNonFinite = fn(f64) -> &'static str;

/// Appends the real sample in `bytes`.
pub(crate) fn write(dtype: Dtype, bytes: &[u8], non_finite: SpellNonFinite, out: &mut Vec<u8>) {
    #[expect(
        clippy::wildcard_enum_match_arm,
        reason = "`Dtype` is non-exhaustive, and only unsigned types are left in `REAL_DTYPES`"
    )]
    let integer: i128 = match dtype {
        Dtype::Float32 => return write_float(pod_read_unaligned::<f32>(bytes), non_finite, out),
        Dtype::Float64 => return write_float(pod_read_unaligned::<f64>(bytes), non_finite, out),
        Dtype::Int8 => pod_read_unaligned::<i8>(bytes).into(),
        Dtype::Int16 => pod_read_unaligned::<i16>(bytes).into(),
        Dtype::Int24 | Dtype::Int32 => pod_read_unaligned::<i32>(bytes).into(),
        Dtype::Int64 => pod_read_unaligned::<i64>(bytes).into(),
        _ => ByteOrder::Little.read(bytes).into(),
    };
    out.extend(itoa::Buffer::new().format(integer).as_bytes());
}

/// The real sample in `bytes`, unscaled.
#[inline]
pub(crate) fn value(dtype: Dtype, bytes: &[u8]) -> f64 {
    with_scalar!(dtype, S => pod_read_unaligned::<S>(bytes).to::<f64>())
}

fn write_float<F>(value: F, non_finite: SpellNonFinite, out: &mut Vec<u8>)
where
    F: zmij::Float + Into<f64> + Copy,
{
    let wide: f64 = value.into();
    if wide.is_finite() {
        out.extend(zmij::Buffer::new().format_finite(value).as_bytes());
    } else {
        out.extend(non_finite(wide).as_bytes());
    }
}

/// The most bytes that `count` samples take as text, each with a separator after it.
pub(crate) fn most_bytes(dtype: Dtype, count: usize) -> u64 {
    let longest = if dtype == Dtype::Float32 {
        "-0.00000123456789".len()
    } else if dtype == Dtype::Float64 {
        "-1.2345678901234567e-308".len()
    } else {
        // A byte is worth less than two and a half digits, and there may be a sign.
        (dtype.size() * 5).div_ceil(2) + 1
    };
    (count as u64).saturating_mul(longest as u64 + 1)
}

/// Reads a number as programs write it, `NaN` and `Infinity` included.
pub(crate) fn parse(text: &[u8]) -> Option<f64> {
    str::from_utf8(text).ok()?.parse().ok()
}

/// The number of digits that `text` begins with.
pub(crate) fn leading_digits(text: &[u8]) -> usize {
    text.iter().take_while(|byte| byte.is_ascii_digit()).count()
}

/// Whether [`parse`] reads `text` as digits with at most a sign, a point and an exponent. This is
/// several times as fast as finding the value.
pub(crate) fn is_plain(text: &[u8]) -> bool {
    let mut rest = without_sign(text);
    let mut digits = leading_digits(rest);
    rest = &rest[digits..];

    if let [b'.', fraction @ ..] = rest {
        let count = leading_digits(fraction);
        digits += count;
        rest = &fraction[count..];
    }

    match rest {
        _ if digits == 0 => false,
        [] => true,
        [b'e' | b'E', exponent @ ..] => {
            let exponent = without_sign(exponent);
            !exponent.is_empty() && leading_digits(exponent) == exponent.len()
        }
        _ => false,
    }
}

fn without_sign(text: &[u8]) -> &[u8] {
    match text {
        [b'+' | b'-', rest @ ..] => rest,
        _ => text,
    }
}
