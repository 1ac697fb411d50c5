//! Memory that is reused without being cleared.

use bytemuck::Pod;

/// In a build with debug assertions, sets every bit of `values`, which makes floats NaN. Any test
/// then shows a value that is used before it is written. In other builds it does nothing.
#[inline]
pub fn poison<T: Pod>(values: &mut [T]) {
    if cfg!(debug_assertions) {
        bytemuck::cast_slice_mut::<T, u8>(values).fill(POISON);
    }
}

pub(super) const POISON: u8 = 0xff;

/// The first `count` values of `scratch`, which grows if it must. Their content is arbitrary.
pub fn scratch_of<T: Pod>(scratch: &mut Vec<T>, count: usize) -> &mut [T] {
    if scratch.len() < count {
        scratch.resize(count, T::zeroed());
    }
    let values = &mut scratch[..count];
    poison(values);
    values
}
