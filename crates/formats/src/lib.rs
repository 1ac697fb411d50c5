//! Internal to polyrate: bytes to signals and back, one module a format. Depend on the `polyrate`
//! crate instead; this one changes without notice.
//!
//! Reading has two steps. [`Header::read`] finds the shape, type and rate in little memory, so that
//! work can be planned and refused. Then [`Header::load`] gives the whole signal, borrowed where
//! the bytes already are samples, or [`Header::samples`] gives it block by block. An [`Encoder`]
//! writes either.

mod aiff;
mod archive;
mod arrange;
mod audio;
mod csv;
mod data;
mod detect;
mod encoder;
mod error;
mod header;
mod json;
mod npy;
mod npz;
mod number;
mod pcm;
mod raw;
mod tar;
mod text;
mod wav;

pub use archive::{ArchiveWriter, Member, members};
pub use data::{Cursor, Data, Pipe};
pub use detect::{Archive, Content, is_clip, is_foreign, is_signal};
pub use encoder::{Encoder, Format};
pub use error::{Error, ErrorKind, Result, shown};
pub use header::{Header, Labels, Options, Samples};

// Files hold little-endian samples, and they are lent to the engine as they are.
const _: () = assert!(
    cfg!(target_endian = "little"),
    "polyrate needs a little-endian machine"
);
