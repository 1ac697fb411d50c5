//! The owner of an input that can be read in any order.

use std::fs::File;
use std::io;

use bytes::Bytes;

use crate::data::{Data, ReadAt};

/// An input that can be read in any order.
#[derive(Debug)]
pub enum Input {
    /// In memory. Samples that need no decoding are used where they lie.
    Bytes(Bytes),
    /// In a regular file, which is read by position.
    File(File),
    /// In an object store, which is read by position.
    Remote {
        /// What fetches its bytes.
        storage: Box<dyn ReadAt + Send>,
        /// How many there are.
        size: u64,
    },
}

impl Input {
    /// Takes the input's size, so that every later pass sees the same length even if it grows.
    pub fn measure(self) -> io::Result<MeasuredInput> {
        let size = match &self {
            Self::Bytes(bytes) => bytes.len() as u64,
            Self::File(file) => file.metadata()?.len(),
            Self::Remote { size, .. } => *size,
        };
        Ok(MeasuredInput { input: self, size })
    }
}

/// An [`Input`] whose size has been taken.
#[derive(Debug)]
pub struct MeasuredInput {
    input: Input,
    size: u64,
}

impl MeasuredInput {
    /// The input itself.
    pub fn into_input(self) -> Input {
        self.input
    }

    /// The input's bytes.
    pub fn data(&self) -> Data<'_> {
        match &self.input {
            Input::Bytes(bytes) => Data::memory(bytes),
            Input::File(file) => Data::stored(file, self.size),
            Input::Remote { storage, .. } => Data::stored(&**storage, self.size),
        }
    }
}
