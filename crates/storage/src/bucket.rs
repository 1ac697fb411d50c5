//! What the rest of this crate needs of an object store. The client behind it is optional.

use std::fmt::Debug;
use std::io::{self, Write};

use crate::input::Input;

/// The largest object that is read whole when it is opened.
#[cfg(feature = "s3")]
pub(crate) const WHOLE_OBJECT_BYTES: u64 = 8 << 20;
/// The most that is held of a larger one.
pub(crate) const READ_CACHE_BYTES: u64 = 32 << 20;
/// The size of the parts of an upload, up to an object of 8 GiB. S3 asks for at least 5 MiB.
pub(crate) const PART_BYTES: usize = 8 << 20;
/// One connection to S3 carries about 80 MB/s, so several are used.
pub(crate) const MOST_PARTS_SENT_AT_ONCE: usize = 4;

/// The longest label of an object. With every byte escaped, it is within S3's 2 KB of metadata.
pub const MAX_OBJECT_LABEL_BYTES: usize = 650;

/// The most memory that reading an object of `size` bytes takes.
pub fn memory_to_read_object(size: u64) -> u64 {
    size.min(READ_CACHE_BYTES)
}

/// The most memory that writing an object of `size` bytes takes, up to 8 GiB.
pub fn memory_to_write_object(size: u64) -> u64 {
    // The first part is held back, and one more is being filled.
    let parts = MOST_PARTS_SENT_AT_ONCE + 2;
    size.min((parts * PART_BYTES) as u64)
}

/// One bucket. Every call blocks, and has tried again where that may help before it fails.
pub(crate) trait Bucket: Debug + Send + Sync {
    /// Opens an object. Reading fails if the object is replaced meanwhile.
    fn open(&self, key: &str) -> io::Result<Input>;

    /// Begins an object. Nothing is sent yet.
    fn create(&self, key: &str) -> io::Result<Box<dyn ObjectDraft>>;

    /// The label that an object was written with. `None` if it has none, or does not exist.
    fn label(&self, key: &str) -> io::Result<Option<String>>;

    /// Shows `visit` the keys that begin with `prefix` and sort after `after`, in order, for as
    /// long as it returns true.
    fn list(
        &self,
        prefix: &str,
        after: &str,
        visit: &mut dyn FnMut(ListedObject) -> bool,
    ) -> io::Result<()>;
}

/// An object that is being written. Unless it is committed, the store stays as it was.
pub(crate) trait ObjectDraft: Write {
    /// See [`Draft::set_label`](crate::Draft::set_label).
    fn set_label(&mut self, label: String);

    /// Writes `head` over the first bytes.
    fn overwrite_start(&mut self, head: &[u8]) -> io::Result<()>;

    /// Makes the object visible, all at once.
    fn commit(self: Box<Self>) -> io::Result<()>;
}

/// An object as a listing tells of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ListedObject {
    /// Its key. An [`ObjectPlace`](crate::ObjectPlace) gives only what follows its prefix.
    pub name: String,
    /// Its size in bytes.
    pub size: u64,
    /// Text that changes when its content does.
    pub version: String,
}
