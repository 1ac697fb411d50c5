//! Writes that survive a power cut, and locks that end with their process.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::blob::Blob;
use crate::{Chunks, Content, Error, Id, Result};

/// In each job's and each draft's folder. Whoever has locked it owns the folder.
pub const LEASE: &str = "lease";

pub trait At<T> {
    /// Names the path in the error.
    fn at(self, path: &Path) -> Result<T>;
    /// The same, but a missing file is `None`.
    fn if_present(self, path: &Path) -> Result<Option<T>>;
}

impl<T> At<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|error| {
            Error::Unavailable(format!(
                "{}: {error}. Free some space, fix the permissions, or name another directory with --jobs",
                path.display()
            ))
        })
    }

    fn if_present(self, path: &Path) -> Result<Option<T>> {
        match self {
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                Ok(None)
            }
            other => other.map(Some).at(path),
        }
    }
}

/// Makes a folder's entries durable. Windows cannot open a folder, and journals them by itself.
pub fn sync_folder(path: &Path) -> Result<()> {
    if cfg!(unix) {
        File::open(path)
            .and_then(|folder| folder.sync_all())
            .at(path)
    } else {
        Ok(())
    }
}

/// Makes `path` and its missing parents, durably and for this user alone.
pub fn make_folder(path: &Path) -> Result<()> {
    if path.is_dir() {
        return Ok(());
    }
    let parent = path
        .parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    make_folder(parent)?;
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path).at(path)?;
    sync_folder(parent)
}

/// The entries of `folder` that are named by an id. Nothing else there is ever touched.
pub fn ids_in(folder: &Path) -> Result<Vec<Id>> {
    let entries = fs::read_dir(folder)
        .if_present(folder)?
        .into_iter()
        .flatten()
        .flatten();
    Ok(entries
        .filter_map(|entry| Id::parse(entry.file_name().to_str()?))
        .collect())
}

pub fn open_to_write(path: &Path) -> io::Result<File> {
    File::options()
        .write(true)
        .create(true)
        .truncate(false)
        .open(path)
}

/// The folder's lease, unless it is held or the folder has gone.
pub fn try_lease(folder: &Path) -> Result<Option<File>> {
    let path = folder.join(LEASE);
    let Some(file) = open_to_write(&path).if_present(&path)? else {
        return Ok(None);
    };
    match file.try_lock() {
        Ok(()) => Ok(Some(file)),
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(error)) => Err(error).at(&path),
    }
}

pub fn rename(from: &Path, to: &Path) -> Result<()> {
    fs::rename(from, to).at(to)
}

/// A folder for files that are not yet, or no longer, part of a job. Dropping it deletes it.
pub struct Draft {
    pub path: PathBuf,
    _lease: Option<File>,
}

impl Draft {
    /// The caller holds the store's lock, so that no sweep sees the folder before it is leased.
    pub fn new(drafts: &Path) -> Result<Self> {
        let path = drafts.join(Id::random().to_string());
        fs::create_dir(&path).at(&path)?;
        Ok(Self {
            _lease: try_lease(&path)?,
            path,
        })
    }

    /// Takes over a folder that is to be deleted. It needs no free space.
    pub fn discard(folder: &Path, drafts: &Path) -> Result<Self> {
        let path = drafts.join(Id::random().to_string());
        rename(folder, &path)?;
        Ok(Self { path, _lease: None })
    }

    pub fn write(&self, name: &str, content: &Content) -> Result<PathBuf> {
        let path = self.path.join(name);
        let mut file = File::create(&path).at(&path)?;
        content
            .chunks()
            .try_for_each(|chunk| file.write_all(&chunk?).at(&path))?;
        file.sync_all().at(&path)?;
        Ok(path)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        // What is left goes at the next sweep.
        let _ = fs::remove_dir_all(&self.path);
    }
}

/// Opens the file at once, so that removing its job does not cut the reading short.
pub fn read_blob(path: PathBuf, blob: Blob) -> Result<Chunks> {
    let file = File::open(&path)
        .if_present(&path)?
        .ok_or(Error::Damaged("a file is missing".into()))?;
    if file.metadata().at(&path)?.len() != blob.bytes {
        return Err(Error::Damaged("a file has the wrong size".into()));
    }
    Ok(blob.checked(Content::file(file.into(), blob.bytes).stream()))
}
