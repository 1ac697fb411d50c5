//! Internal to polyrate: where bytes lie. Depend on the `polyrate` crate instead; this one changes
//! without notice.
//!
//! A [`Place`] names an input or an output. An input opens as [`Data`], which is read at any
//! position, or as a [`Pipe`], which is read once. An output is a [`Draft`]: it is written, and
//! then committed. A folder gives a [`Listing`].
//!
//! Nothing here knows what the bytes mean. Another kind of storage is a new case of [`Place`] and
//! of [`Input`] with an implementation of [`ReadAt`], and the compiler lists what else it needs.

mod data;
mod draft;
mod hidden;
mod input;
mod listing;
mod pipe;
mod place;

pub use data::{Cursor, Data, ReadAt, is_storage_error};
pub use draft::Draft;
pub use hidden::{WritingPaused, remove_unfinished_files};
pub use input::{Input, MeasuredInput};
pub use listing::{Listing, UnreadableEntry};
pub use pipe::{Pipe, read_up_to};
pub use place::{Opened, Place};
