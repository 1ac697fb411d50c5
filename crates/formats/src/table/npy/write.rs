//! Writes NPY of version 1, as `numpy.save` does.

use polyrate_core::{Dtype, Order, Spec};

use super::dictionary::{MAGIC, PLAIN_CODES, VERSION_1_TEXT_OFFSET};
use crate::error::Result;
use crate::fail;
use crate::model::writer::{FileSize, Length, Trailer, WriteTarget, Writer};

/// NumPy pads the header so that the samples begin at a multiple of this.
const ALIGNMENT: usize = 64;

#[derive(Debug)]
struct NpyWriter {
    head: Vec<u8>,
    sample_bytes: u64,
}

pub(super) fn create_writer(target: &WriteTarget<'_>) -> Result<Box<dyn Writer>> {
    let text = dictionary_text(target.spec)?;

    // The text is padded with spaces, and ends with a line feed.
    let head_size = (VERSION_1_TEXT_OFFSET + text.len() + 1).next_multiple_of(ALIGNMENT);
    let mut head = MAGIC.to_vec();
    head.extend([1, 0]);
    head.extend(((head_size - VERSION_1_TEXT_OFFSET) as u16).to_le_bytes());
    head.extend(text.as_bytes());
    head.resize(head_size - 1, b' ');
    head.push(b'\n');

    Ok(Box::new(NpyWriter {
        head,
        sample_bytes: target.spec.bytes() as u64,
    }))
}

fn dictionary_text(spec: &Spec) -> Result<String> {
    // NumPy has no 24-bit type, so those samples are written as memory holds them.
    let mut dtype = spec.dtype();
    if dtype == Dtype::Int24 {
        dtype = Dtype::Int32;
    }
    let Some((code, _)) = PLAIN_CODES.iter().find(|(_, known)| *known == dtype) else {
        fail!(Parameter, "NPY cannot hold {dtype}: set `dtype`");
    };
    let byte_order = if dtype.size() == 1 { '|' } else { '<' };

    let is_fortran = match spec.order() {
        Order::ColumnMajor => "True",
        Order::RowMajor => "False",
    };

    let lengths: Vec<String> = spec.shape().iter().map(usize::to_string).collect();
    let shape = match lengths.as_slice() {
        [only] => format!("({only},)"),
        several => format!("({})", several.join(", ")),
    };

    Ok(format!(
        "{{'descr': '{byte_order}{code}', 'fortran_order': {is_fortran}, 'shape': {shape}, }}"
    ))
}

impl Writer for NpyWriter {
    fn size(&self) -> FileSize {
        FileSize::Exact(self.head.len() as u64 + self.sample_bytes)
    }

    fn start(&mut self, _length: Length) -> Result<Vec<u8>> {
        Ok(self.head.clone())
    }

    fn encode<'a>(&mut self, samples: &'a [u8], _scratch: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        Ok(samples)
    }

    fn is_verbatim(&self) -> bool {
        true
    }

    fn finish(self: Box<Self>) -> Result<Trailer> {
        Ok(Trailer::default())
    }
}
