//! NumPy's `.npy`: a Python dictionary that describes the array, then its bytes.

use polyrate_core::{Dtype, Order, Spec, quoted};

use crate::data::Peek;
use crate::header::Body;
use crate::pcm::{Coding, Stored};
use crate::{Format, Header, Result, fail};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER: usize = 1 << 20;

/// NumPy's codes for the types that need no decoding.
const CODES: [(&str, Dtype); 12] = [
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

pub(crate) fn inspect(input: &mut impl Peek) -> Result<Header> {
    let (text, offset) = dictionary(input)?;
    let Some((code, order, shape)) = describe(&text) else {
        if value(&text, "descr").is_some_and(|descr| descr.starts_with('[')) {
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
        );
    };
    let big_endian = code.starts_with('>');
    let (dtype, mut coding) = dtype(code.trim_start_matches(['<', '>', '|', '=']))?;
    let spec = Spec::array(dtype, &shape)?.with_order(order);
    let size = (spec.bytes() / dtype.size() * coding.size(dtype)) as u64;
    match input.total().map(|total| total.saturating_sub(offset)) {
        Some(found) if found < size => {
            fail!(
                Input,
                "the NPY file is truncated: shape {shape:?} needs {size} bytes of samples, but there are {found}"
            )
        }
        Some(found) if found > size => fail!(
            Input,
            "{} bytes follow the array in the NPY file: send one array a file, or several as .npz",
            found - size
        ),
        _ => {}
    }
    if coding == Coding::Extended(16) && (big_endian || is_quad(&input.peek(offset, 1 << 16)?)) {
        coding = Coding::Quad;
    }
    let stored = Stored {
        big_endian,
        ..Stored::new(offset, Some(size), coding)
    };
    Ok(Header::new(spec, Format::Npy, Body::Stored(stored)))
}

/// The header's text, and the offset of the samples.
fn dictionary(input: &mut impl Peek) -> Result<(String, u64)> {
    let (start, length) = match *input.peek(MAGIC.len() as u64, 6)? {
        [1, _, a, b, ..] => (10, usize::from(u16::from_le_bytes([a, b]))),
        [2 | 3, _, a, b, c, d] => (12, u32::from_le_bytes([a, b, c, d]) as usize),
        [major @ (0 | 4..), minor, ..] => {
            fail!(
                Unsupported,
                "NPY version {major}.{minor} is unknown: save the array in version 1, 2 or 3"
            )
        }
        _ => fail!(Input, "the NPY file is truncated within its header"),
    };
    if length > MAX_HEADER {
        fail!(
            Limit,
            "the NPY header of {length} bytes is past the limit of {MAX_HEADER}: save a plain array"
        );
    }
    let text = input.peek(start, length)?;
    if text.len() < length {
        fail!(Input, "the NPY file is truncated within its header");
    }
    Ok((
        String::from_utf8_lossy(&text).replace('"', "'"),
        start + length as u64,
    ))
}

/// The text from the value of `key` on.
fn value<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    Some(
        text.split_once(&format!("'{key}'"))?
            .1
            .trim_start()
            .strip_prefix(':')?
            .trim_start(),
    )
}

fn describe(text: &str) -> Option<(&str, Order, Vec<usize>)> {
    let code = value(text, "descr")?
        .strip_prefix('\'')?
        .split_once('\'')?
        .0;
    let order = match value(text, "fortran_order")? {
        rest if rest.starts_with("True") => Order::ColumnMajor,
        rest if rest.starts_with("False") => Order::RowMajor,
        _ => return None,
    };
    let lengths = value(text, "shape")?
        .strip_prefix('(')?
        .split_once(')')?
        .0
        .trim();
    // Python 2 wrote long integers as `3L`.
    let shape = lengths
        .split_terminator(',')
        .map(|length| length.trim().trim_end_matches('L').parse().ok());
    Some((code, order, shape.collect::<Option<_>>()?))
}

fn dtype(code: &str) -> Result<(Dtype, Coding)> {
    if let Some(&(_, dtype)) = CODES.iter().find(|(known, _)| *known == code) {
        return Ok((dtype, Coding::Plain));
    }
    Ok(match code {
        "b1" | "?" => (Dtype::Uint8, Coding::Plain),
        "f2" => (Dtype::Float32, Coding::Half),
        "f12" => (Dtype::Float64, Coding::Extended(12)),
        "f16" => (Dtype::Float64, Coding::Extended(16)),
        "c24" => (Dtype::Complex128, Coding::Extended(12)),
        "c32" => (Dtype::Complex128, Coding::Extended(16)),
        _ if code.starts_with('O') => fail!(
            Unsupported,
            "the NPY array holds pickled Python objects, which are never loaded: save numbers, or an .npz for \
             clips of different lengths"
        ),
        _ => fail!(
            Unsupported,
            "the NPY dtype {} is not numeric: save floats, integers or complex numbers",
            quoted(code)
        ),
    })
}

/// `longdouble` has one code for two layouts. An x87 number states its leading bit, which is set
/// unless the exponent is zero; its last six bytes are padding, where binary128 has its exponent.
fn is_quad(start: &[u8]) -> bool {
    let numbers = start.as_chunks::<16>().0;
    let exponent = |low: u8, high: u8| u16::from_le_bytes([low, high & 0x7f]);
    if numbers.iter().all(|number| number[..10] == [0; 10]) {
        return numbers
            .iter()
            .any(|number| exponent(number[14], number[15]).abs_diff(16383) < 128);
    }
    numbers
        .iter()
        .any(|number| (exponent(number[8], number[9]) != 0) != (number[7] >= 128))
}

/// The bytes before the samples of `spec`. NumPy has no 24-bit type, so those are written as they are held.
pub(crate) fn head(spec: &Spec) -> Vec<u8> {
    let code = CODES
        .iter()
        .find(|(_, dtype)| *dtype == spec.dtype())
        .map_or("i4", |(code, _)| code);
    let byte_order = if spec.dtype().size() == 1 { '|' } else { '<' };
    let fortran = if spec.order() == Order::ColumnMajor {
        "True"
    } else {
        "False"
    };
    let shape = spec
        .shape()
        .iter()
        .map(usize::to_string)
        .collect::<Vec<_>>()
        .join(", ");
    let comma = if spec.shape().len() == 1 { "," } else { "" };
    let text = format!(
        "{{'descr': '{byte_order}{code}', 'fortran_order': {fortran}, 'shape': ({shape}{comma}), }}"
    );
    let length = (10 + text.len() + 1).next_multiple_of(64) - 10;
    [
        MAGIC,
        &[1, 0],
        &(length as u16).to_le_bytes(),
        format!("{text:0$}\n", length - 1).as_bytes(),
    ]
    .concat()
}
