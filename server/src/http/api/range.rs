//! The `Range` header of RFC 9110, section 14: which bytes of a result a client asks for.

use std::ops::Range;

/// What is to be sent of a body.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RangeAnswer {
    Whole,
    /// These bytes, of which there is at least one.
    Part(Range<u64>),
    /// Nothing that was asked for lies within the body.
    Unsatisfiable,
}

impl RangeAnswer {
    /// The answer to the header's `value`, for a body of `length` bytes. A header that is
    /// malformed or has several ranges is passed over, as the RFC allows.
    pub fn to(value: &str, length: u64) -> Self {
        match single_range(value, length) {
            None => Self::Whole,
            Some(range) if range.is_empty() => Self::Unsatisfiable,
            Some(range) => Self::Part(range),
        }
    }
}

/// Reads `bytes=FIRST-LAST`, `bytes=FIRST-` or `bytes=-COUNT`, and cuts it to `length`.
fn single_range(value: &str, length: u64) -> Option<Range<u64>> {
    let (unit, range) = value.split_once('=')?;
    if !unit.eq_ignore_ascii_case("bytes") {
        return None;
    }
    match range.trim().split_once('-')? {
        ("", count) => Some(length.saturating_sub(position(count)?)..length),
        (first, "") => Some(position(first)?..length),
        (first, last) => {
            let first = position(first)?;
            let last = position(last)?;
            if last < first {
                return None;
            }
            Some(first..last.saturating_add(1).min(length))
        }
    }
}

fn position(digits: &str) -> Option<u64> {
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    // One that is too large for its type is still past the end.
    Some(digits.parse().unwrap_or(u64::MAX))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::RangeAnswer::{Part, Unsatisfiable, Whole};
    use super::*;

    #[test]
    fn ranges_mean_what_the_rfc_says() {
        // The first four are its examples, in section 14.1.2.
        for (value, expected) in [
            ("bytes=0-499", Part(0..500)),
            ("bytes=500-999", Part(500..1000)),
            ("bytes=-500", Part(9500..10_000)),
            ("bytes=9500-", Part(9500..10_000)),
            ("Bytes=9999-99999999999999999999999", Part(9999..10_000)),
            ("bytes=-20000", Part(0..10_000)),
            ("bytes=10000-", Unsatisfiable),
            ("bytes=-0", Unsatisfiable),
            ("bytes=0-0,-1", Whole),
            ("bytes=5-4", Whole),
            ("bytes=+1-2", Whole),
            ("bytes=-", Whole),
            ("samples=0-1", Whole),
        ] {
            assert_eq!(RangeAnswer::to(value, 10_000), expected, "{value}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_part_always_lies_within_the_body(
            value in "bytes=[0-9]{0,3}(9{20})?[-,é ]{1,2}[0-9]{0,3}(9{20})?",
            length in 0..1000u64,
        ) {
            if let Part(range) = RangeAnswer::to(&value, length) {
                prop_assert!(range.start < range.end && range.end <= length);
            }
        }
    }
}
