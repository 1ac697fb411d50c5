//! Internal to polyrate: where bytes lie. Depend on the `polyrate` crate instead; this one changes
//! without notice.
//!
//! A [`Place`] names an input or an output. An input opens as [`Data`], which is read at any
//! position, or as a [`Pipe`], which is read once. An output is a [`Draft`]: it is written, and
//! then committed. A folder gives a [`Listing`].
//!
//! Nothing here knows what the bytes mean. The client of S3 needs the feature `s3`; another
//! object store would be another implementation of the trait in `bucket.rs`.

mod bucket;
mod data;
mod draft;
mod fault;
mod hidden;
mod input;
mod label;
mod listing;
mod object;
mod pipe;
mod place;
#[cfg(feature = "s3")]
mod s3;
mod url;

pub use bucket::{
    ListedObject, MAX_OBJECT_LABEL_BYTES, memory_to_read_object, memory_to_write_object,
};
pub use data::{Cursor, Data, ReadAt};
pub use draft::Draft;
pub use fault::{STORE_IS_AWAY, is_storage_error};
pub use hidden::{OWN_FOLDER, WritingPaused, remove_unfinished_files};
pub use input::{Input, MeasuredInput};
pub use label::Revision;
pub use listing::{Listing, UnreadableEntry, list_objects};
pub use object::{ObjectPlace, name_below_prefix};
pub use pipe::{Pipe, read_up_to};
pub use place::{Opened, Place};
pub use url::ObjectUrl;
