//! The name of an input or an output, and the ways to open it.

use std::fmt;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf, Prefix};

use crate::draft::Draft;
use crate::hidden::remove_abandoned_files;
use crate::input::Input;
use crate::listing::{Listing, list_directory, list_objects};
use crate::object::ObjectPlace;
use crate::url::ObjectUrl;

/// Where an input is read from, or an output written to. It displays in quotes and with escapes,
/// so that a name in a message cannot steer a terminal.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    /// Standard input when it is read, and standard output when it is written.
    Standard,
    /// A file, a folder, a named pipe or a device.
    Path(PathBuf),
    /// An object in a store, or a prefix, which stands for a folder.
    Object(ObjectPlace),
}

/// A [`Place`] that is open for reading.
pub enum Opened {
    /// It can be read in any order.
    Whole(Input),
    /// It can be read only once.
    Pipe(Box<dyn Read + Send>),
}

/// Whether `path` is a device or a named pipe of Windows, such as `NUL` or `\\.\pipe\name`. Only
/// the name tells: their metadata is missing or a file's, and asking for it connects to a pipe.
fn is_windows_device(path: &Path) -> bool {
    if cfg!(windows)
        && let Ok(absolute) = std::path::absolute(path)
        && let Some(Component::Prefix(prefix)) = absolute.components().next()
        && let Prefix::DeviceNS(name) = prefix.kind()
    {
        // `\\.\C:\name` is a file on a drive.
        return !name.as_encoded_bytes().ends_with(b":");
    }
    false
}

/// `path` with every link resolved, as far as it exists.
fn resolved(path: &Path) -> PathBuf {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.into());
    for existing in absolute.ancestors() {
        if let Ok(mut real) = fs::canonicalize(existing)
            && let Ok(rest) = absolute.strip_prefix(existing)
        {
            // The rest has no links, so each `..` in it undoes the step before.
            for step in rest.components() {
                if step == Component::ParentDir {
                    real.pop();
                } else {
                    real.push(step);
                }
            }
            return real;
        }
    }
    absolute
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.name())
    }
}

impl Place {
    /// The place that a user means by `name`: an object or a prefix if it begins with `s3://`, and
    /// otherwise a path.
    pub fn named(name: &Path) -> io::Result<Self> {
        if !ObjectUrl::is_meant_by(&name.to_string_lossy()) {
            return Ok(Self::Path(name.into()));
        }
        let Some(text) = name.to_str() else {
            let message = "the name of an object must be UTF-8";
            return Err(io::Error::new(io::ErrorKind::InvalidFilename, message));
        };
        Ok(Self::Object(ObjectPlace::new(ObjectUrl::parse(text)?)))
    }

    /// The object or prefix, if this is one.
    pub fn as_object(&self) -> Option<&ObjectPlace> {
        match self {
            Self::Object(object) => Some(object),
            Self::Standard | Self::Path(_) => None,
        }
    }

    /// The name, whose extension may tell a format. That of a standard stream is `-`.
    pub fn name(&self) -> &Path {
        match self {
            Self::Standard => Path::new("-"),
            Self::Path(path) => path,
            Self::Object(object) => Path::new(object.url().as_str()),
        }
    }

    /// The place of `name` within this folder.
    pub fn join(&self, name: &Path) -> Self {
        match self {
            Self::Standard => Self::Standard,
            Self::Path(folder) => Self::Path(folder.join(name)),
            Self::Object(prefix) => Self::Object(prefix.join(name)),
        }
    }

    /// The place beside this file whose name has `extension` in place of this one's.
    #[must_use]
    pub fn with_extension(&self, extension: &str) -> Self {
        match self {
            Self::Standard => Self::Standard,
            Self::Path(path) => Self::Path(path.with_extension(extension)),
            Self::Object(object) => Self::Object(object.with_extension(extension)),
        }
    }

    /// Whether what is written here goes to a pipe or a device, and becomes no file.
    pub fn is_stream(&self) -> bool {
        match self {
            Self::Standard => true,
            Self::Path(path) => {
                let is_special = |found: fs::Metadata| !found.is_file() && !found.is_dir();
                self.is_standard_output()
                    || is_windows_device(path)
                    || self.metadata().is_some_and(is_special)
            }
            Self::Object(_) => false,
        }
    }

    fn metadata(&self) -> Option<fs::Metadata> {
        match self {
            Self::Standard | Self::Object(_) => None,
            Self::Path(path) if is_windows_device(path) => None,
            Self::Path(path) => fs::metadata(path).ok(),
        }
    }

    /// Whether there is a folder here, or this is a prefix.
    pub fn is_folder(&self) -> bool {
        match self {
            Self::Standard => false,
            Self::Path(_) => self.metadata().is_some_and(|found| found.is_dir()),
            Self::Object(object) => object.url().is_prefix(),
        }
    }

    /// The size of the file that is here, if there is one.
    pub fn file_size(&self) -> Option<u64> {
        Some(self.metadata()?.len())
    }

    /// Whether there is something here that is marked as read-only.
    pub fn is_read_only(&self) -> bool {
        self.metadata()
            .is_some_and(|found| found.permissions().readonly())
    }

    /// Whether this can never be a folder, because it is a regular file, an object or a stream.
    pub fn is_single_file(&self) -> bool {
        match self {
            Self::Standard => true,
            Self::Path(_) => self.metadata().is_some_and(|found| found.is_file()),
            Self::Object(object) => !object.url().is_prefix(),
        }
    }

    /// Whether what is written here goes to standard output.
    pub fn is_standard_output(&self) -> bool {
        match self {
            Self::Standard => true,
            Self::Path(path) => path == Path::new("/dev/stdout"),
            Self::Object(_) => false,
        }
    }

    /// Whether `other` is this place or lies within it, through any link. Neither need exist.
    pub fn contains(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Path(outer), Self::Path(inner)) => resolved(inner).starts_with(resolved(outer)),
            (Self::Object(outer), Self::Object(inner)) => {
                outer == inner || outer.url().contains(inner.url())
            }
            (Self::Standard | Self::Path(_) | Self::Object(_), _) => false,
        }
    }

    /// Whether this input and `output` are one file or one object.
    pub fn is_same_file(&self, output: &Self) -> bool {
        match self {
            Self::Object(_) => self == output,
            Self::Standard | Self::Path(_) => self.is_same_local_file(output),
        }
    }

    /// Whether this input and `output` are one regular file, through any link or redirection.
    #[cfg(unix)]
    fn is_same_local_file(&self, output: &Self) -> bool {
        use std::os::fd::{AsFd, BorrowedFd};
        use std::os::unix::fs::MetadataExt;

        let identity = |place: &Self, standard: BorrowedFd<'_>| {
            let found = match place {
                Self::Standard => File::from(standard.try_clone_to_owned().ok()?).metadata(),
                Self::Path(path) => fs::metadata(path),
                Self::Object(_) => return None,
            };
            let file = found.ok().filter(fs::Metadata::is_file)?;
            Some((file.dev(), file.ino()))
        };

        let input = identity(self, io::stdin().as_fd());
        input.is_some() && input == identity(output, io::stdout().as_fd())
    }

    /// Whether this input and `output` are one file, through any symbolic link.
    #[cfg(not(unix))]
    fn is_same_local_file(&self, output: &Self) -> bool {
        let identity = |place: &Self| match place {
            Self::Standard | Self::Object(_) => None,
            Self::Path(path) if is_windows_device(path) => None,
            Self::Path(path) => fs::canonicalize(path).ok(),
        };

        let input = identity(self);
        input.is_some() && input == identity(output)
    }

    /// Opens this place for reading.
    pub fn open(&self) -> io::Result<Opened> {
        match self {
            Self::Standard => Ok(Opened::Pipe(Box::new(io::stdin()))),
            Self::Object(object) => Ok(Opened::Whole(object.open()?)),
            Self::Path(path) => {
                let file = File::open(path)?;
                if !is_windows_device(path) && file.metadata()?.is_file() {
                    Ok(Opened::Whole(Input::File(file)))
                } else {
                    Ok(Opened::Pipe(Box::new(file)))
                }
            }
        }
    }

    /// Begins an output that the user has named. A pipe or a device is written directly, and
    /// through a link it is the file behind it that will be replaced.
    pub fn create(&self) -> io::Result<Draft> {
        match self {
            Self::Standard => Draft::standard_output(),
            Self::Path(_) if self.is_standard_output() => Draft::standard_output(),
            Self::Path(path) if is_windows_device(path) => Draft::device(path),
            Self::Path(path) => match fs::metadata(path) {
                Ok(old) if old.is_file() => Draft::file(&fs::canonicalize(path)?),
                Ok(_) => Draft::device(path),
                Err(_) => Draft::file(path),
            },
            Self::Object(_) => self.replace(),
        }
    }

    /// Begins an output that will take the place of whatever has its name, even a link. This is
    /// for the files of an output folder, where a link could lead anywhere.
    pub fn replace(&self) -> io::Result<Draft> {
        match self {
            Self::Standard => Draft::standard_output(),
            Self::Path(path) => Draft::file(path),
            Self::Object(object) => Ok(Draft::object(object.create()?)),
        }
    }

    /// Begins an output that is of use before it is whole, such as a log. A file is written
    /// directly, and its folder is made if there is none.
    pub fn create_in_place(&self) -> io::Result<Draft> {
        match self {
            Self::Path(path) if !self.is_standard_output() && !is_windows_device(path) => {
                Draft::in_place(path)
            }
            Self::Standard | Self::Path(_) | Self::Object(_) => self.create(),
        }
    }

    /// Removes from this folder the hidden files of outputs whose process was killed.
    pub fn remove_abandoned_drafts(&self) {
        match self {
            Self::Path(folder) => {
                // They harm nothing where they must stay.
                let _ = remove_abandoned_files(folder);
            }
            Self::Standard | Self::Object(_) => {}
        }
    }

    /// Appends the file that is here to `draft`.
    pub fn copy_into(&self, draft: &mut Draft) -> io::Result<()> {
        match self {
            Self::Standard => Err(io::ErrorKind::Unsupported.into()),
            Self::Path(path) => draft.append_file(&mut File::open(path)?),
            Self::Object(object) => {
                let input = object.open()?.measure()?;
                io::copy(&mut input.data().reader(), draft)?;
                Ok(())
            }
        }
    }

    /// Makes a folder here, and those above it, unless there is one. A prefix needs no making.
    pub fn create_folder(&self) -> io::Result<()> {
        match self {
            Self::Standard => Err(io::ErrorKind::NotADirectory.into()),
            Self::Path(path) => fs::create_dir_all(path),
            Self::Object(prefix) => prefix.check_settings(),
        }
    }

    /// Lists this folder in order to mirror it into the folder `output`, which must exist. If that
    /// lies within this one, it is left out.
    pub fn list(&self, output: &Self) -> io::Result<Listing> {
        match (self, output) {
            (Self::Path(root), Self::Path(output)) => list_directory(root, Some(output)),
            (Self::Path(root), Self::Object(_)) => list_directory(root, None),
            (Self::Object(root), _) => {
                let objects = list_objects(root, output.as_object(), usize::MAX)?;
                Ok(Listing::of_objects(root, objects))
            }
            (Self::Standard, _) | (_, Self::Standard) => Err(io::ErrorKind::NotADirectory.into()),
        }
    }
}
