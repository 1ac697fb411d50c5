//! An object or a prefix, with the connection to its bucket.

use std::cmp::Ordering;
use std::io;
use std::path::{Component, Path};
use std::sync::{Arc, OnceLock};

use crate::bucket::{Bucket, ListedObject, ObjectDraft};
use crate::fault::store_error;
use crate::input::Input;
use crate::url::ObjectUrl;

/// An object or a prefix. It connects at first use, with the `AWS_*` variables of that moment.
///
/// Its clones and the places below it share the connection, which ends with the last of them.
/// Nothing is kept for the whole process, so the child of a fork makes connections of its own.
#[derive(Clone, Debug)]
pub struct ObjectPlace {
    url: ObjectUrl,
    /// False if `url` only resembles the name that was asked for, which was not Unicode.
    is_exact: bool,
    bucket: Arc<OnceLock<Box<dyn Bucket>>>,
}

impl ObjectPlace {
    /// The place that `url` names.
    pub fn new(url: ObjectUrl) -> Self {
        Self {
            url,
            is_exact: true,
            bucket: Arc::default(),
        }
    }

    /// Its name.
    pub fn url(&self) -> &ObjectUrl {
        &self.url
    }

    /// The place of `url`, if that is this prefix or lies below it.
    pub fn below(&self, url: &ObjectUrl) -> Option<Self> {
        if !self.url.contains(url) {
            return None;
        }
        Some(Self {
            url: url.clone(),
            ..self.clone()
        })
    }

    /// The place of the relative path `name` below this prefix.
    pub(crate) fn join(&self, name: &Path) -> Self {
        Self {
            url: self.url.join(&name_below_prefix(name)),
            is_exact: self.is_exact && name.to_str().is_some(),
            bucket: self.bucket.clone(),
        }
    }

    /// The place beside this one whose name has `extension`.
    pub(crate) fn with_extension(&self, extension: &str) -> Self {
        Self {
            url: self.url.with_extension(extension),
            ..self.clone()
        }
    }

    /// Checks the `AWS_*` variables, without asking the store anything.
    pub fn check_settings(&self) -> io::Result<()> {
        self.bucket()?;
        Ok(())
    }

    fn bucket(&self) -> io::Result<&dyn Bucket> {
        if let Some(bucket) = self.bucket.get() {
            return Ok(&**bucket);
        }
        let connected = connect(self.url.bucket())?;
        Ok(&**self.bucket.get_or_init(|| connected))
    }

    /// The key of the one object that is here.
    fn key(&self) -> io::Result<&str> {
        if !self.is_exact {
            let message = "the name is not UTF-8, as that of an object must be: rename the file";
            return Err(store_error(io::ErrorKind::InvalidFilename, message));
        }
        self.url.check_key()?;
        if self.url.is_prefix() {
            let message = "this is a prefix: name an object below it";
            return Err(store_error(io::ErrorKind::IsADirectory, message));
        }
        Ok(self.url.key())
    }

    pub(crate) fn open(&self) -> io::Result<Input> {
        self.bucket()?.open(self.key()?)
    }

    pub(crate) fn create(&self) -> io::Result<Box<dyn ObjectDraft>> {
        self.bucket()?.create(self.key()?)
    }

    /// The [label](crate::Draft::set_label) of the object. `None` if it has none, or is not there.
    pub fn label(&self) -> io::Result<Option<String>> {
        self.bucket()?.label(self.key()?)
    }

    /// Whether there is an object here.
    pub fn exists(&self) -> io::Result<bool> {
        // No other key that begins with this one sorts before it.
        let key = self.key()?;
        let mut is_found = false;
        self.bucket()?.list(key, "", &mut |first| {
            is_found = first.name == key;
            false
        })?;
        Ok(is_found)
    }

    /// Shows `visit` the objects below this prefix whose names sort after `after`, in the order of
    /// their names, for as long as it returns true.
    pub fn list(&self, after: &str, mut visit: impl FnMut(ListedObject) -> bool) -> io::Result<()> {
        let prefix = self.url.key();
        let after = match after {
            "" => String::new(),
            name => format!("{prefix}{name}"),
        };
        self.bucket()?.list(prefix, &after, &mut |object| {
            let Some(name) = object.name.strip_prefix(prefix) else {
                return true;
            };
            // Consoles and mounts make such an empty object to stand for a folder.
            let is_folder_marker = object.size == 0 && object.name.ends_with('/');
            if is_folder_marker {
                return true;
            }
            visit(ListedObject {
                name: name.into(),
                ..object
            })
        })
    }

    /// Refuses a listed `name` that cannot be read, or that would lead out of an output folder.
    pub fn check_name(&self, name: &str) -> io::Result<()> {
        let member = Self {
            url: self.url.join(name),
            ..self.clone()
        };
        member.key()?;

        // On Windows, a name may also begin with a drive or a backslash.
        let mut steps = Path::new(name).components();
        if !steps.all(|step| matches!(step, Component::Normal(_))) {
            let message = "its key cannot be the name of a file: rename it";
            return Err(store_error(io::ErrorKind::InvalidFilename, message));
        }
        Ok(())
    }
}

/// What follows a prefix in the key that mirrors the relative path `name`.
pub fn name_below_prefix(name: &Path) -> String {
    let text = name.to_string_lossy();
    if cfg!(windows) {
        text.replace('\\', "/")
    } else {
        text.into()
    }
}

#[cfg(feature = "s3")]
fn connect(bucket: &str) -> io::Result<Box<dyn Bucket>> {
    Ok(Box::new(crate::s3::S3Bucket::connect(bucket)?))
}

#[cfg(not(feature = "s3"))]
fn connect(_bucket: &str) -> io::Result<Box<dyn Bucket>> {
    let message = "this build cannot reach object stores: turn on polyrate's feature `s3`";
    Err(store_error(io::ErrorKind::Unsupported, message))
}

impl PartialEq for ObjectPlace {
    fn eq(&self, other: &Self) -> bool {
        self.url == other.url
    }
}

impl Eq for ObjectPlace {}

impl PartialOrd for ObjectPlace {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for ObjectPlace {
    fn cmp(&self, other: &Self) -> Ordering {
        self.url.cmp(&other.url)
    }
}
