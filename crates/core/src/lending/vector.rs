//! A vector that never frees or moves its memory under a device.

use std::collections::TryReserveError;
use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use bytemuck::Pod;

use super::loan::Loan;
use super::registry;

/// Less than this is copied in about the time that one call to a driver takes.
pub const MIN_LENT_BYTES: usize = 256 << 10;

/// A `Vec` of numbers whose memory can be lent to a device.
#[derive(Debug)]
pub struct LendableVec<T: Pod + Send> {
    vector: Vec<T>,
    /// `None` if it is small.
    loan: Option<Arc<Loan>>,
}

impl<T: Pod + Send> LendableVec<T> {
    /// An empty vector with room for `count` values. That may hold what an earlier one has left.
    pub fn with_capacity(count: usize) -> Result<Self, TryReserveError> {
        let bytes = count.saturating_mul(size_of::<T>());
        if bytes >= MIN_LENT_BYTES
            && let Some((mut vector, loan)) = registry::take_over::<T>(bytes)
        {
            vector.clear();
            let loan = Some(loan);
            return Ok(Self { vector, loan });
        }

        let mut vector = Vec::new();
        vector.try_reserve_exact(count)?;
        Ok(vector.into())
    }

    /// The room behind its values.
    pub fn spare_capacity_mut(&mut self) -> &mut [MaybeUninit<T>] {
        self.vector.spare_capacity_mut()
    }

    /// # Safety
    /// As for [`Vec::set_len`].
    #[expect(unsafe_code, reason = "outputs are written into the spare capacity")]
    pub(crate) unsafe fn set_len(&mut self, length: usize) {
        // SAFETY: the caller's promise.
        unsafe { self.vector.set_len(length) };
    }

    /// Appends `values`.
    pub fn extend_from_slice(&mut self, values: &[T]) -> Result<(), TryReserveError> {
        self.reserve(values.len())?;
        self.vector.extend_from_slice(values);
        Ok(())
    }

    /// Appends zeros until it has at least `length` values.
    pub fn lengthen_to(&mut self, length: usize) -> Result<(), TryReserveError> {
        let missing = length.saturating_sub(self.len());
        self.reserve(missing)?;
        self.vector.resize(self.len() + missing, T::zeroed());
        Ok(())
    }

    /// Whether a device that has failed, or was not waited for, may still write to it.
    pub fn may_be_written(&self) -> bool {
        self.loan.as_ref().is_some_and(|loan| loan.may_be_written())
    }

    /// Moves to new memory if [`LendableVec::may_be_written`].
    pub fn leave_device_behind(&mut self) -> Result<(), TryReserveError> {
        if self.may_be_written() {
            self.move_to_capacity(self.vector.capacity())?;
        }
        Ok(())
    }

    /// The values, which are copied only if a device is still at work on them.
    pub fn into_vec(mut self) -> Vec<T> {
        if self.end_loan() {
            std::mem::take(&mut self.vector)
        } else {
            self.vector.clone()
        }
    }

    /// Asks for the memory back, and tells whether it now has no loan.
    fn end_loan(&mut self) -> bool {
        if let Some(loan) = self.loan.take() {
            loan.recall();
            self.loan = Arc::try_unwrap(loan).err();
        }
        self.loan.is_none()
    }

    fn reserve(&mut self, additional: usize) -> Result<(), TryReserveError> {
        let needed = self.len().saturating_add(additional);
        if needed <= self.vector.capacity() {
            return Ok(());
        }
        if !self.end_loan() {
            return self.move_to_capacity(needed);
        }
        self.vector.try_reserve(additional)?;
        *self = std::mem::take(&mut self.vector).into();
        Ok(())
    }

    fn move_to_capacity(&mut self, count: usize) -> Result<(), TryReserveError> {
        let mut moved = Self::with_capacity(count)?;
        moved.vector.extend_from_slice(&self.vector);
        *self = moved;
        Ok(())
    }
}

impl<T: Pod + Send> From<Vec<T>> for LendableVec<T> {
    fn from(mut vector: Vec<T>) -> Self {
        let bytes = vector.capacity() * size_of::<T>();
        let mut loan = None;
        if bytes >= MIN_LENT_BYTES {
            let start = vector.as_mut_ptr().expose_provenance();
            loan = registry::register(start..start + bytes);
        }
        Self { vector, loan }
    }
}

impl<T: Pod + Send> Drop for LendableVec<T> {
    fn drop(&mut self) {
        let Some(loan) = self.loan.take() else {
            return;
        };
        loan.park(std::mem::take(&mut self.vector));
        let has_other_holders = Arc::strong_count(&loan) > 1;
        if has_other_holders && !loan.may_be_written() {
            registry::offer(&loan);
        }
    }
}

impl<T: Pod + Send> Default for LendableVec<T> {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl<T: Pod + Send> Clone for LendableVec<T> {
    fn clone(&self) -> Self {
        self.vector.clone().into()
    }
}

impl<T: Pod + Send> Deref for LendableVec<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.vector
    }
}

impl<T: Pod + Send> DerefMut for LendableVec<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.vector
    }
}

impl<T: Pod + Send> AsRef<[T]> for LendableVec<T> {
    fn as_ref(&self) -> &[T] {
        self
    }
}
