//! How one number is stored, and how it becomes a type that the engine has.

use polyrate_core::Dtype;

use super::float::{from_extended, from_half, from_quad};
use crate::model::header::real_size;
use crate::shared::binary::convert_each;

/// How one real number is stored, apart from its byte order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Coding {
    /// As it is in memory.
    Plain,
    /// 24 bits in three bytes.
    Packed24,
    /// 24 bits at the low end of four bytes, as ALSA records them.
    Low24,
    /// The µ-law of ITU-T G.711.
    MuLaw,
    /// The A-law of ITU-T G.711.
    ALaw,
    /// IEEE binary16.
    Half,
    /// The 80 bits of an x87 register, padded to 12 bytes.
    Extended12,
    /// The 80 bits of an x87 register, padded to 16 bytes.
    Extended16,
    /// IEEE binary128.
    Quad,
}

/// A sample as a file stores it, and the type that it has in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct StoredType {
    pub dtype: Dtype,
    pub coding: Coding,
}

impl StoredType {
    pub const MU_LAW: Self = Self::coded(Dtype::Int16, Coding::MuLaw);
    pub const A_LAW: Self = Self::coded(Dtype::Int16, Coding::ALaw);

    pub const fn coded(dtype: Dtype, coding: Coding) -> Self {
        Self { dtype, coding }
    }

    /// `dtype` in no more bytes than it needs: as in memory, but three for a 24-bit sample.
    pub fn packed(dtype: Dtype) -> Self {
        if dtype == Dtype::Int24 {
            Self::coded(dtype, Coding::Packed24)
        } else {
            Self::coded(dtype, Coding::Plain)
        }
    }

    /// Signed integers of `bits` bits, if those are whole bytes and audio has such a type.
    pub fn signed(bits: u64) -> Option<Self> {
        let dtype = match bits {
            8 => Dtype::Int8,
            16 => Dtype::Int16,
            24 => Dtype::Int24,
            32 => Dtype::Int32,
            _ => return None,
        };
        Some(Self::packed(dtype))
    }

    /// Floats of `bits` bits, if audio has such a type.
    pub fn float(bits: u64) -> Option<Self> {
        match bits {
            32 => Some(Self::packed(Dtype::Float32)),
            64 => Some(Self::packed(Dtype::Float64)),
            _ => None,
        }
    }

    /// The bytes of one stored real number.
    pub fn real_size(self) -> usize {
        match self.coding {
            Coding::Plain | Coding::Low24 => real_size(self.dtype),
            Coding::MuLaw | Coding::ALaw => 1,
            Coding::Half => 2,
            Coding::Packed24 => 3,
            Coding::Extended12 => 12,
            Coding::Extended16 | Coding::Quad => 16,
        }
    }

    /// The bytes of one stored sample.
    pub fn size(self) -> u64 {
        let parts = if self.dtype.is_complex() { 2 } else { 1 };
        parts * self.real_size() as u64
    }
}

impl Coding {
    /// Fills `out` with the values of the little-endian numbers in `stored`.
    pub fn decode(self, stored: &[u8], out: &mut [u8]) {
        match self {
            Self::Plain => out.copy_from_slice(stored),
            // Both shift the 24 bits down from the top, which extends their sign.
            Self::Packed24 => convert_each(stored, out, |[low, middle, high]| {
                (i32::from_le_bytes([0, low, middle, high]) >> 8).to_le_bytes()
            }),
            Self::Low24 => convert_each(stored, out, |bytes| {
                (i32::from_le_bytes(bytes) << 8 >> 8).to_le_bytes()
            }),
            Self::MuLaw => convert_each(stored, out, |[code]| from_mu_law(code).to_le_bytes()),
            Self::ALaw => convert_each(stored, out, |[code]| from_a_law(code).to_le_bytes()),
            Self::Half => convert_each(stored, out, |bytes| {
                from_half(u16::from_le_bytes(bytes)).to_le_bytes()
            }),
            Self::Extended12 => convert_each(stored, out, |bytes: [u8; 12]| {
                from_extended(&bytes).to_le_bytes()
            }),
            Self::Extended16 => convert_each(stored, out, |bytes: [u8; 16]| {
                from_extended(&bytes).to_le_bytes()
            }),
            Self::Quad => convert_each(stored, out, |bytes| {
                from_quad(u128::from_le_bytes(bytes)).to_le_bytes()
            }),
        }
    }
}

// A G.711 code is a sign, a segment of three bits and a step of four. Each segment has twice the
// slope of the one before it, and a code stands for the middle of its step.

/// The sign bit of a G.711 code, which is set for positive values.
const G711_POSITIVE: u8 = 0x80;
/// The middle of a segment's first step, in half steps: 2 × 16 + 1.
const G711_BIAS: i16 = 33;

/// µ-law has all bits inverted, and 14 bits of range.
fn from_mu_law(code: u8) -> i16 {
    let segment = !code >> 4 & 7;
    let step = i16::from(!code & 15);
    let magnitude = (((2 * step + G711_BIAS) << segment) - G711_BIAS) << 2;

    if code & G711_POSITIVE == 0 {
        -magnitude
    } else {
        magnitude
    }
}

/// A-law has every other bit inverted, one slope for its first two segments, and 13 bits of range.
fn from_a_law(code: u8) -> i16 {
    let bits = code ^ 0x55;
    let segment = bits >> 4 & 7;
    let step = i16::from(bits & 15);
    let magnitude = match segment {
        0 => (2 * step + 1) << 3,
        _ => (2 * step + G711_BIAS) << (segment - 1) << 3,
    };

    if code & G711_POSITIVE == 0 {
        -magnitude
    } else {
        magnitude
    }
}
