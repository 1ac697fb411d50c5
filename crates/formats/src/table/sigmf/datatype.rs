//! The names of `core:datatype`, such as `ci16_le`: real or complex, a number, and a byte order.

use polyrate_core::Dtype;

use crate::model::iq::{IqType, SampleType};
use crate::shared::binary::ByteOrder;

const NUMBERS: [(&str, Dtype); 8] = [
    ("f32", Dtype::Float32),
    ("f64", Dtype::Float64),
    ("i8", Dtype::Int8),
    ("i16", Dtype::Int16),
    ("i32", Dtype::Int32),
    ("u8", Dtype::Uint8),
    ("u16", Dtype::Uint16),
    ("u32", Dtype::Uint32),
];

/// The type and the byte order that `name` stands for. Older files state no order.
pub(super) fn parse(name: &str) -> Option<(SampleType, ByteOrder)> {
    let (name, order) = match name.split_once('_') {
        Some((name, "be")) => (name, ByteOrder::Big),
        Some((name, "le")) => (name, ByteOrder::Little),
        Some(_) => return None,
        None => (name, ByteOrder::Little),
    };

    let (kind, number) = name.split_at_checked(1)?;
    let (_, part) = NUMBERS.into_iter().find(|&(own, _)| own == number)?;
    let sample_type = match kind {
        "r" => SampleType::Plain(part),
        "c" if part == Dtype::Float64 => SampleType::Plain(Dtype::Complex128),
        "c" => SampleType::Iq(IqType::of_parts(part)?),
        _ => return None,
    };
    Some((sample_type, order))
}

/// The name of little-endian samples of `sample_type`, if SigMF has them.
pub(super) fn name(sample_type: SampleType) -> Option<String> {
    let (kind, part) = match sample_type {
        SampleType::Iq(iq) => ('c', iq.part),
        SampleType::Plain(Dtype::Complex64) => ('c', Dtype::Float32),
        SampleType::Plain(Dtype::Complex128) => ('c', Dtype::Float64),
        SampleType::Plain(dtype) => ('r', dtype),
    };
    let (number, _) = NUMBERS.into_iter().find(|&(_, own)| own == part)?;
    let order = if part.size() == 1 { "" } else { "_le" };
    Some(format!("{kind}{number}{order}"))
}
