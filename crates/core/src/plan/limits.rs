//! The limits that several operations share.

use crate::error::Result;
use crate::refuse;

/// The most taps that a filter may have.
pub const MAX_TAPS: usize = 1 << 24;
/// The steepest ratio, either way, of an operation that designs its own filter.
pub(super) const MAX_RATIO: u64 = 100_000;
/// Positions stay below this, which leaves room for any reach in 64 bits.
pub const MAX_POSITION: u64 = 1 << 60;

/// The parameter `name`, if its `value` is from 1 to `limit`.
pub(super) fn positive(name: &str, value: u64, limit: u64) -> Result<u64> {
    if value == 0 {
        refuse!(Parameter, "`{name}` is 0: it must be at least 1");
    }
    if value > limit {
        refuse!(
            Parameter,
            "`{name}={value}` is past its limit: use at most {limit}"
        );
    }
    Ok(value)
}
