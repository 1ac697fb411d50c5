//! The zip format (PKWARE's APPNOTE 6.3), for `.zip` and `.npz`.
//!
//! A member is a local header and its packed bytes. A directory of all members follows the last,
//! and an end record says where that lies. The directory is read and written as a stream here,
//! whereas the `zip` crate holds some 200 bytes for each member before it tells their number.

pub(crate) mod directory;
pub(crate) mod entry;
pub(crate) mod packing;
pub(crate) mod write;
