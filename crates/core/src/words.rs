//! Owned samples, held as words of their alignment.
//!
//! An allocation must be freed with the alignment that it was made with. Holding samples as
//! unsigned integers of that alignment lets a `Vec` of any sample type move in and out uncopied.

use bytemuck::allocation::{try_cast_vec, try_zeroed_vec};
use bytemuck::{cast_slice, cast_slice_mut};

use crate::dtype::{Dtype, Sample};
use crate::error::{Error, ErrorKind, Result};
use crate::lending::LendableVec;
use crate::spec::Spec;

/// A vector of words with this many bytes each.
#[derive(Clone)]
pub(crate) enum Words {
    One(LendableVec<u8>),
    Two(LendableVec<u16>),
    Four(LendableVec<u32>),
    Eight(LendableVec<u64>),
}

/// Evaluates `$body` with `$vector` as the vector in `$words`.
macro_rules! with_vector {
    ($words:expr, $vector:ident => $body:expr) => {
        match $words {
            Words::One($vector) => $body,
            Words::Two($vector) => $body,
            Words::Four($vector) => $body,
            Words::Eight($vector) => $body,
        }
    };
}
pub(crate) use with_vector;

/// The [`Words`] for `$dtype`, around the vector that `$vector` gives for any type of word.
macro_rules! words_for {
    ($dtype:expr, $vector:expr) => {
        match $dtype.scalar_size() {
            1 => Words::One($vector),
            2 => Words::Two($vector),
            4 => Words::Four($vector),
            _ => Words::Eight($vector),
        }
    };
}

/// The words that `spec` takes: one for each real number.
pub(crate) fn word_count(spec: &Spec) -> usize {
    spec.bytes() / spec.dtype.scalar_size()
}

fn out_of_memory(spec: &Spec) -> Error {
    let message = format!(
        "{} bytes are past the limit of this machine's memory: work in pieces or stream the signal",
        spec.bytes()
    );
    Error::new(ErrorKind::Limit, message)
}

fn recast<A: Sample, B: Sample>(values: Vec<A>) -> Vec<B> {
    // Only a capacity that is no whole number of complex samples forces the copy.
    try_cast_vec(values).unwrap_or_else(|(_, values)| cast_slice(&values).to_vec())
}

impl Words {
    /// Zeros for `spec`. Memory that cannot be had is an error, not an abort.
    pub(crate) fn zeros(spec: &Spec) -> Result<Self> {
        let count = word_count(spec);
        Ok(words_for!(
            spec.dtype,
            try_zeroed_vec(count)
                .map_err(|()| out_of_memory(spec))?
                .into()
        ))
    }

    /// No words, but the capacity for `spec`.
    pub(crate) fn with_capacity_for(spec: &Spec) -> Result<Self> {
        let count = word_count(spec);
        Ok(words_for!(
            spec.dtype,
            LendableVec::with_capacity(count).map_err(|_| out_of_memory(spec))?
        ))
    }

    /// A copy of `bytes`, which are aligned samples of `dtype`.
    pub(crate) fn copy_of(bytes: &[u8], dtype: Dtype) -> Self {
        words_for!(dtype, cast_slice(bytes).to_vec().into())
    }

    pub(crate) fn from_vec<S: Sample>(samples: Vec<S>) -> Self {
        words_for!(S::DTYPE, recast(samples).into())
    }

    pub(crate) fn into_vec<S: Sample>(self) -> Vec<S> {
        with_vector!(self, vector => recast(vector.into_vec()))
    }

    pub(crate) fn as_bytes(&self) -> &[u8] {
        with_vector!(self, vector => cast_slice(vector))
    }

    pub(crate) fn as_bytes_mut(&mut self) -> &mut [u8] {
        with_vector!(self, vector => cast_slice_mut(vector))
    }
}
