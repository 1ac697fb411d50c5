//! Finds the type and the samples of an NPY file.

use polyrate_core::{Dtype, Order, Spec, quoted};

use super::dictionary::{Dictionary, PLAIN_CODES};
use crate::error::Result;
use crate::fail;
use crate::model::header::{Header, sample_count};
use crate::model::options::ReadOptions;
use crate::model::peek::Peek;
use crate::shared::binary::ByteOrder;
use crate::shared::pcm::coding::{Coding, StoredType};
use crate::shared::pcm::float::WIDE_EXPONENT_BIAS;
use crate::shared::pcm::read::{Ending, PcmReader};

/// The bytes of samples that the kind of `longdouble` is told from.
const LONG_DOUBLE_PROBE_BYTES: usize = 1 << 16;

pub(crate) fn read_header(input: &mut dyn Peek, options: &ReadOptions) -> Result<Header> {
    let dictionary = Dictionary::read(input)?;
    let offset = dictionary.end;
    let shape = &dictionary.shape;

    let byte_order = if dictionary.descr.starts_with('>') {
        ByteOrder::Big
    } else {
        ByteOrder::Little
    };
    let mut stored = stored_type(dictionary.descr.trim_start_matches(['<', '>', '|', '=']))?;
    let mut spec = Spec::array(stored.dtype, shape)?.with_order(dictionary.order);

    let size = sample_count(&spec) as u64 * stored.size();
    let mut note = None;
    match input.left_after(offset) {
        Some(present) if present < size => {
            let whole = whole_part(shape, dictionary.order, present, size);
            let cut = format!(
                "shape {shape:?} needs {size} bytes of samples, but there are {present}, which \
                 fill {whole:?}"
            );
            note = Some(options.keep_truncated("NPY", cut)?);
            spec = Spec::array(stored.dtype, &whole)?.with_order(dictionary.order);
        }
        Some(present) if present > size => fail!(
            Input,
            "{} bytes follow the array in the NPY file: send one array a file, or several as .npz",
            present - size
        ),
        _ => {}
    }

    // No big-endian machine has x87 numbers.
    if stored.coding == Coding::Extended16
        && (byte_order == ByteOrder::Big || is_quad(&input.peek(offset, LONG_DOUBLE_PROBE_BYTES)?))
    {
        stored.coding = Coding::Quad;
    }

    let reader = PcmReader {
        stored,
        byte_order,
        offset,
        size: Some(sample_count(&spec) as u64 * stored.size()),
        frame_size: shape[1..].iter().product::<usize>() as u64 * stored.size(),
        ending: Ending::after_cut(note.as_ref()),
    };
    let mut header = Header::new(spec, reader);
    header.notes.extend(note);
    Ok(header)
}

/// The part of `shape` that the first `present` of its `size` bytes fill. Only the slowest axis
/// is shorter.
fn whole_part(shape: &[usize], order: Order, present: u64, size: u64) -> Vec<usize> {
    let mut whole = shape.to_vec();
    let slowest = if order == Order::ColumnMajor {
        whole.last_mut()
    } else {
        whole.first_mut()
    };
    if let Some(length) = slowest {
        *length = (present / (size / *length as u64)) as usize;
    }
    whole
}

/// The samples that one of NumPy's type codes stands for.
fn stored_type(code: &str) -> Result<StoredType> {
    if let Some(&(_, dtype)) = PLAIN_CODES.iter().find(|(known, _)| *known == code) {
        return Ok(StoredType::coded(dtype, Coding::Plain));
    }
    Ok(match code {
        "b1" | "?" => StoredType::coded(Dtype::Uint8, Coding::Plain),
        "f2" => StoredType::coded(Dtype::Float32, Coding::Half),
        "f12" => StoredType::coded(Dtype::Float64, Coding::Extended12),
        "f16" => StoredType::coded(Dtype::Float64, Coding::Extended16),
        "c24" => StoredType::coded(Dtype::Complex128, Coding::Extended12),
        "c32" => StoredType::coded(Dtype::Complex128, Coding::Extended16),
        _ if code.starts_with('O') => fail!(
            Unsupported,
            "the NPY array holds pickled Python objects, which are never loaded: save numbers, or \
             an .npz for clips of different lengths"
        ),
        _ => fail!(
            Unsupported,
            "the NPY dtype {} is not numeric: save floats, integers or complex numbers",
            quoted(code)
        ),
    })
}

/// Whether `samples` are IEEE binary128 and not x87 numbers, as `longdouble` has one code for both.
///
/// An x87 number has ten bytes and six of padding. It states its leading bit, which is set unless
/// the exponent is zero. binary128 has its exponent in the last two bytes of that padding.
fn is_quad(samples: &[u8]) -> bool {
    /// Padding that holds an exponent this near to 2⁰ is taken to be no padding.
    const USUAL_EXPONENTS: u16 = 128;

    let (numbers, _) = samples.as_chunks::<16>();
    let exponent_at = |number: &[u8; 16], offset: usize| {
        u16::from_le_bytes([number[offset], number[offset + 1] & 0x7f])
    };

    // These are zeros in x87, and numbers with a short fraction in binary128.
    if numbers.iter().all(|number| number[..10] == [0; 10]) {
        let is_usual = |exponent: u16| exponent.abs_diff(WIDE_EXPONENT_BIAS) < USUAL_EXPONENTS;
        return numbers
            .iter()
            .any(|number| is_usual(exponent_at(number, 14)));
    }

    let is_valid_x87 = |number: &[u8; 16]| {
        let has_leading_bit = number[7] & 0x80 != 0;
        has_leading_bit == (exponent_at(number, 8) != 0)
    };
    !numbers.iter().all(is_valid_x87)
}
