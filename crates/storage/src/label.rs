//! What tells a later run whether a file is still the one that it was: its revision, and a short
//! label that lies with it.

use std::fs::{self, Metadata};
use std::io;
use std::path::Path;
use std::time::SystemTime;

use crate::bucket::ListedObject;
use crate::place::Place;

/// The state of a file. Its texts are stored in hashes, so their form must stay.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Revision {
    /// Changes when the file is written to: its size, and the time of that.
    pub content: String,
    /// Also changes when that time is set back, as by `cp -p`, or the file gets a label. It is
    /// empty where the storage does not tell.
    pub status: String,
}

impl From<&ListedObject> for Revision {
    fn from(object: &ListedObject) -> Self {
        Self {
            content: format!("{} {}", object.size, object.version),
            status: String::new(),
        }
    }
}

impl Place {
    /// The state of the file that is here. That of an object comes from its listing.
    pub fn revision(&self) -> io::Result<Revision> {
        match self {
            Self::Standard | Self::Object(_) => Err(io::ErrorKind::Unsupported.into()),
            Self::Path(path) => revision_of(&fs::metadata(path)?),
        }
    }

    /// The label of the file that is here, if it has one.
    pub fn label(&self) -> Option<String> {
        match self {
            Self::Standard => None,
            Self::Object(object) => object.label().ok()?,
            Self::Path(path) => read_attribute(path),
        }
    }

    /// Gives the file that is here a label, which goes when the file is replaced. It is an error
    /// where the storage has no labels, and for an object, whose [draft](crate::Draft) takes it.
    pub fn set_label(&self, label: &str) -> io::Result<()> {
        match self {
            Self::Standard | Self::Object(_) => Err(io::ErrorKind::Unsupported.into()),
            Self::Path(path) => write_attribute(path, label),
        }
    }
}

fn revision_of(file: &Metadata) -> io::Result<Revision> {
    let nanoseconds = match file.modified()?.duration_since(SystemTime::UNIX_EPOCH) {
        Ok(after) => after.as_nanos(),
        Err(before) => before.duration().as_nanos(),
    };
    Ok(Revision {
        content: format!("{} {nanoseconds}", file.len()),
        status: status_change(file),
    })
}

#[cfg(unix)]
fn status_change(file: &Metadata) -> String {
    use std::os::unix::fs::MetadataExt;

    format!("{} {}", file.ctime(), file.ctime_nsec())
}

#[cfg(not(unix))]
fn status_change(_file: &Metadata) -> String {
    String::new()
}

/// The extended attribute that holds a label. Only Linux gets one: on macOS, it would follow the
/// file into every tar archive and onto every USB stick as a file of its own.
#[cfg(target_os = "linux")]
const ATTRIBUTE: &str = "user.polyrate";

#[cfg(target_os = "linux")]
fn read_attribute(path: &Path) -> Option<String> {
    /// One block of ext4, which holds all attributes of a file.
    const MAX_BYTES: usize = 4096;

    let mut bytes = [0; MAX_BYTES];
    let count = rustix::fs::lgetxattr(path, ATTRIBUTE, &mut bytes[..]).ok()?;
    String::from_utf8(bytes[..count].to_vec()).ok()
}

#[cfg(target_os = "linux")]
fn write_attribute(path: &Path, label: &str) -> io::Result<()> {
    let flags = rustix::fs::XattrFlags::empty();
    Ok(rustix::fs::lsetxattr(
        path,
        ATTRIBUTE,
        label.as_bytes(),
        flags,
    )?)
}

#[cfg(not(target_os = "linux"))]
fn read_attribute(_path: &Path) -> Option<String> {
    None
}

#[cfg(not(target_os = "linux"))]
fn write_attribute(_path: &Path, _label: &str) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
