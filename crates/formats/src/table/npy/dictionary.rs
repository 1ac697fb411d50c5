//! The header of an NPY file, as `numpy.lib.format` documents it: the magic, a version, a length,
//! and text such as `{'descr': '<f4', 'fortran_order': False, 'shape': (480, 2), }`.

use polyrate_core::{Dtype, Order, quoted};

use crate::error::Result;
use crate::fail;
use crate::model::peek::Peek;

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";

/// Where the text begins in version 1, whose length has two bytes. Later versions have four.
pub(super) const VERSION_1_TEXT_OFFSET: usize = 10;
const VERSION_2_TEXT_OFFSET: usize = 12;

const MAX_TEXT_BYTES: usize = 1 << 20;

/// NumPy's codes for the types that a file holds as memory does.
pub(super) const PLAIN_CODES: [(&str, Dtype); 12] = [
    ("f4", Dtype::Float32),
    ("f8", Dtype::Float64),
    ("c8", Dtype::Complex64),
    ("c16", Dtype::Complex128),
    ("i1", Dtype::Int8),
    ("i2", Dtype::Int16),
    ("i4", Dtype::Int32),
    ("i8", Dtype::Int64),
    ("u1", Dtype::Uint8),
    ("u2", Dtype::Uint16),
    ("u4", Dtype::Uint32),
    ("u8", Dtype::Uint64),
];

/// What the header says.
pub(super) struct Dictionary {
    /// The type's code, perhaps after a sign for the byte order.
    pub descr: String,
    pub order: Order,
    pub shape: Vec<usize>,
    /// Where the samples begin.
    pub end: u64,
}

impl Dictionary {
    pub fn read(input: &mut dyn Peek) -> Result<Self> {
        let (offset, length) = match *input.peek(MAGIC.len() as u64, 6)? {
            [1, _, a, b, ..] => (VERSION_1_TEXT_OFFSET, u16::from_le_bytes([a, b]).into()),
            [2 | 3, _, a, b, c, d] => (
                VERSION_2_TEXT_OFFSET,
                u32::from_le_bytes([a, b, c, d]) as usize,
            ),
            [major @ (0 | 4..), minor, ..] => fail!(
                Unsupported,
                "NPY version {major}.{minor} is unknown: save the array in version 1, 2 or 3"
            ),
            _ => fail!(Input, "the NPY file is truncated within its header"),
        };
        if length > MAX_TEXT_BYTES {
            fail!(
                Limit,
                "the NPY header of {length} bytes is past the limit of {MAX_TEXT_BYTES}: save a \
                 plain array"
            );
        }

        let bytes = input.peek(offset as u64, length)?;
        if bytes.len() < length {
            fail!(Input, "the NPY file is truncated within its header");
        }
        let text = String::from_utf8_lossy(&bytes).replace('"', "'");

        if let Some(dictionary) = Self::parse(&text, (offset + length) as u64) {
            return Ok(dictionary);
        }
        if text_after_key(&text, "descr").is_some_and(|descr| descr.starts_with('[')) {
            fail!(
                Unsupported,
                "the NPY array has named fields: save a plain one, as from \
                 numpy.lib.recfunctions.structured_to_unstructured"
            );
        }
        fail!(
            Input,
            "the NPY header {} is damaged: write the file again with numpy.save",
            quoted(&text)
        )
    }

    fn parse(text: &str, end: u64) -> Option<Self> {
        let descr = enclosed(text_after_key(text, "descr")?, '\'', '\'')?;

        let order = match text_after_key(text, "fortran_order")? {
            rest if rest.starts_with("True") => Order::ColumnMajor,
            rest if rest.starts_with("False") => Order::RowMajor,
            _ => return None,
        };

        let lengths = enclosed(text_after_key(text, "shape")?, '(', ')')?;
        let mut shape = Vec::new();
        for length in lengths.trim().split_terminator(',') {
            // Python 2 wrote long integers as `3L`.
            shape.push(length.trim().trim_end_matches('L').parse().ok()?);
        }

        Some(Self {
            descr: descr.into(),
            order,
            shape,
            end,
        })
    }
}

/// The text from the value of `key` on.
fn text_after_key<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    let (_, rest) = text.split_once(&format!("'{key}'"))?;
    Some(rest.trim_start().strip_prefix(':')?.trim_start())
}

/// What lies between the `open` that `text` begins with and the next `close`.
fn enclosed(text: &str, open: char, close: char) -> Option<&str> {
    let (inner, _) = text.strip_prefix(open)?.split_once(close)?;
    Some(inner)
}
