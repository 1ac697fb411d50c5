//! Writes little-endian binary samples, each in no more bytes than it needs.

use polyrate_core::Dtype;

use crate::shared::binary::convert_each;

/// Whether samples of `dtype` take fewer bytes in a file than in memory.
pub(crate) fn needs_packing(dtype: Dtype) -> bool {
    dtype == Dtype::Int24
}

/// The bytes that a file holds for `samples`: those themselves, or else a copy in `scratch`.
pub(crate) fn pack<'a>(dtype: Dtype, samples: &'a [u8], scratch: &'a mut Vec<u8>) -> &'a [u8] {
    if !needs_packing(dtype) {
        return samples;
    }
    scratch.resize(samples.len() / 4 * 3, 0);
    convert_each(samples, scratch, |[low, middle, high, _sign]| {
        [low, middle, high]
    });
    scratch
}
