//! Samples as text, in the fewest digits that read back as the same value.

use bytemuck::pod_read_unaligned as read;
use polyrate_core::Dtype;

/// Appends the sample in `bytes`. A NaN or an infinity is spelt by `special`.
pub(crate) fn write(
    dtype: Dtype,
    bytes: &[u8],
    special: fn(f64) -> &'static str,
    out: &mut Vec<u8>,
) {
    macro_rules! float {
        ($type:ty) => {
            match read::<$type>(bytes) {
                value if value.is_finite() => {
                    out.extend(zmij::Buffer::new().format_finite(value).as_bytes())
                }
                value => out.extend(special(value.into()).as_bytes()),
            }
        };
    }
    let integer: i128 = match dtype {
        Dtype::Float32 => return float!(f32),
        Dtype::Float64 => return float!(f64),
        Dtype::Int8 => read::<i8>(bytes).into(),
        Dtype::Int16 => read::<i16>(bytes).into(),
        Dtype::Int24 | Dtype::Int32 => read::<i32>(bytes).into(),
        Dtype::Int64 => read::<i64>(bytes).into(),
        _ => crate::pcm::number(bytes, false).into(),
    };
    out.extend(itoa::Buffer::new().format(integer).as_bytes());
}

/// The most bytes that [`write`] appends.
pub(crate) fn width(dtype: Dtype) -> u64 {
    match dtype {
        Dtype::Float32 => 17,
        Dtype::Float64 => 24,
        _ => (dtype.size() as u64 * 5).div_ceil(2) + 1,
    }
}

/// Reads a number as programs write it, `NaN` and `Infinity` included.
pub(crate) fn parse(text: &[u8]) -> Option<f64> {
    str::from_utf8(text).ok()?.parse().ok()
}

/// Whether [`parse`] reads `text` as digits with at most a sign, a point and an exponent. This is
/// several times as fast as finding the value.
pub(crate) fn is_plain(text: &[u8]) -> bool {
    fn digits(text: &[u8]) -> (usize, &[u8]) {
        let count = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
        (count, &text[count..])
    }
    fn unsigned(text: &[u8]) -> &[u8] {
        if let [b'+' | b'-', rest @ ..] = text {
            rest
        } else {
            text
        }
    }
    let (whole, rest) = digits(unsigned(text));
    let (fraction, rest) = rest.strip_prefix(b".").map_or((0, rest), digits);
    whole + fraction > 0
        && match rest {
            [] => true,
            [b'e' | b'E', exponent @ ..] => matches!(digits(unsigned(exponent)), (1.., [])),
            _ => false,
        }
}
