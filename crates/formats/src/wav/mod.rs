//! WAV: RIFF, its big-endian twin RIFX, and RF64 and BW64 for sizes past 4 GiB.

mod read;
mod write;

pub(crate) use read::inspect;
pub(crate) use write::Layout;

const PCM: u16 = 1;
const FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xfffe;

/// What the extensible format says about the channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Speakers {
    mask: u32,
    /// The subformat's GUID after its format tag. It tells ambisonics from plain channels.
    family: [u8; 14],
}

impl Speakers {
    /// Plain channels that feed the speakers in `mask`.
    pub fn new(mask: u32) -> Self {
        Self {
            mask,
            family: [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xaa, 0, 0x38, 0x9b, 0x71],
        }
    }
}
