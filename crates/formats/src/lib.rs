//! Internal to polyrate: bytes to signals and back. Depend on the `polyrate` crate instead; this
//! one changes without notice.
//!
//! Reading has two steps. [`SignalFile::read`] detects the format and finds the [`Header`] in
//! little memory, so that work can be planned and refused. Then [`Header::load`] gives the whole
//! signal, borrowed where the bytes already are samples, or [`Header::samples`] gives it block by
//! block. An [`Encoder`] writes either, with the [`Metadata`] that its format can hold.
//!
//! The crate has four layers, each of which uses only those before it:
//!
//! | layer | what it holds |
//! |---|---|
//! | `model/` | What a format provides: its table entry, and the reader and writer traits |
//! | `shared/` | Parts that several formats use: binary samples, text, compressed audio |
//! | `table/` | One folder for each format, and the table that lists them |
//! | the other files | Detection, selection and encoding, which know formats only by the table |

mod archive;
mod arrange;
mod detect;
mod encoder;
mod error;
mod format;
mod model;
mod pair_names;
mod selection;
mod shared;
mod signal_file;
mod sound;
mod table;

pub use archive::{Archive, OpenArchive};
pub use detect::InputFormat;
pub use encoder::Encoder;
pub use error::{Error, ErrorKind, Result, alternatives, shown};
pub use format::Format;
pub use model::channel_names::{find_channels, listed};
pub use model::clock::{Clock, TimeScale, TimeUnit};
pub use model::frames::{FrameSamples, FrameSource};
pub use model::header::{
    EmbeddedParameter, Header, Parts, Reader, Samples, UnevenTimes, sample_count,
};
pub use model::iq::{IqType, SampleType};
pub use model::lineage::Lineage;
pub use model::member::{
    ArchiveLimits, ArchiveWriter, Member, MemberKind, MemberNaming, NewContent,
};
pub use model::metadata::{Metadata, Stretch, Tag};
pub use model::note::{Note, NoteKind};
pub use model::options::{ReadOptions, TableUse};
pub use model::truncated::Truncated;
pub use model::writer::{FileSize, Length, Trailer};
pub use pair_names::PairNames;
pub use selection::{FileClass, array_extensions, class_by_name, classify, is_unwritten_extension};
pub use shared::headerless::MAX_SIDECAR_BYTES;
pub use signal_file::{SignalFile, alignment_padding};
pub use sound::is_sound;

// Files hold little-endian samples, and the engine borrows them as they are.
const _: () = assert!(
    cfg!(target_endian = "little"),
    "polyrate needs a little-endian machine"
);
