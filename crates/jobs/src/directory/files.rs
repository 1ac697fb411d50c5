//! Writes that survive a power cut, and locks that end with their process.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

use crate::checksum::Checksum;
use crate::error::{Result, StoreError};
use crate::id::Id;
use crate::payload::{ChunkStream, Payload};

/// A file in each job's and each draft's folder. Whoever has locked it owns the folder.
const LEASE: &str = "lease";

/// Turns the result of a file operation into the store's.
pub trait AtPath<T> {
    /// Names the path in the error.
    fn at(self, path: &Path) -> Result<T>;

    /// The same, but a missing file is `None`.
    fn if_present(self, path: &Path) -> Result<Option<T>>;
}

impl<T> AtPath<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|error| {
            let cause = format!("{}: {error}", path.display());
            let elsewhere = "name another directory with --jobs";
            let kind = error.kind();
            if kind == ErrorKind::StorageFull || kind == ErrorKind::QuotaExceeded {
                let remedy = "Delete finished jobs, free some space";
                StoreError::NoRoom(format!("{cause}. {remedy}, or {elsewhere}"))
            } else if kind == ErrorKind::FileTooLarge {
                let remedy = "Convert less at a time, raise `ulimit -f`";
                StoreError::TooLarge(format!("{cause}. {remedy}, or {elsewhere}"))
            } else {
                StoreError::Unavailable(format!("{cause}. Fix the permissions, or {elsewhere}"))
            }
        })
    }

    fn if_present(self, path: &Path) -> Result<Option<T>> {
        match self {
            Ok(value) => Ok(Some(value)),
            Err(error) if is_missing(&error) => Ok(None),
            Err(error) => Err(error).at(path),
        }
    }
}

fn is_missing(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

/// Makes a folder's entries durable.
pub fn sync_folder(path: &Path) -> Result<()> {
    // Windows cannot open a folder, and journals its entries by itself.
    if cfg!(unix) {
        let folder = File::open(path).at(path)?;
        folder.sync_all().at(path)?;
    }
    Ok(())
}

/// Makes `path` and its missing parents, durably and for this user alone.
pub fn make_folder(path: &Path) -> Result<()> {
    if path.is_dir() {
        return Ok(());
    }
    let parent = match path.parent() {
        Some(parent) if !parent.as_os_str().is_empty() => parent,
        _ => Path::new("."),
    };
    make_folder(parent)?;

    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    // With `recursive` it is no error that another process has just made the folder.
    builder.recursive(true).create(path).at(path)?;
    sync_folder(parent)
}

/// The entries of `folder` that are named by an id. Nothing else there is ever touched.
pub fn ids_in(folder: &Path) -> Result<Vec<Id>> {
    let Some(entries) = fs::read_dir(folder).if_present(folder)? else {
        return Ok(Vec::new());
    };
    let names = entries.flatten().map(|entry| entry.file_name());
    Ok(names.filter_map(|name| Id::parse(name.to_str()?)).collect())
}

/// Opens a file with its content kept, or makes it.
pub fn open_to_write(path: &Path) -> io::Result<File> {
    File::options()
        .write(true)
        .create(true)
        .truncate(false)
        .open(path)
}

/// Locks the folder's lease file, unless someone holds it or the folder has gone.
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

/// Renames a job's or a draft's folder. The caller holds the store's lock.
///
/// Windows refuses to rename a folder while a file in it is open, but lets an open file be deleted.
/// So there the lease and the `unneeded` files go first, since workers and downloads keep them
/// open. Others, such as a record that is being read, are open for a moment and are waited for.
pub fn rename_folder(from: &Path, to: &Path, unneeded: &[&str]) -> Result<()> {
    const TRIES: u32 = 50;
    const PAUSE: Duration = Duration::from_millis(20);

    if cfg!(windows) {
        for name in unneeded.iter().chain(&[LEASE]) {
            fs::remove_file(from.join(name)).if_present(from)?;
        }
        for _ in 1..TRIES {
            match fs::rename(from, to) {
                Err(error) if error.kind() == ErrorKind::PermissionDenied => thread::sleep(PAUSE),
                result => return result.at(to),
            }
        }
    }
    rename(from, to)
}

/// Tells a full disk from one that is too small for `needed` bytes even when it is empty.
pub fn judge_shortage(error: StoreError, folder: &Path, needed: u64) -> StoreError {
    match disk_size(folder) {
        Some(size) if needed > size && matches!(error, StoreError::NoRoom(_)) => {
            StoreError::TooLarge(format!(
                "the job needs {needed} bytes, and the disk of {} has {size} in all. Convert less \
                 at a time, or name another directory with --jobs",
                folder.display()
            ))
        }
        _ => error,
    }
}

#[cfg(unix)]
fn disk_size(folder: &Path) -> Option<u64> {
    let disk = rustix::fs::statvfs(folder).ok()?;
    // Some network file systems say 0 for "unknown".
    disk.f_blocks
        .checked_mul(disk.f_frsize)
        .filter(|&size| size > 0)
}

#[cfg(not(unix))]
fn disk_size(_folder: &Path) -> Option<u64> {
    None
}

/// Reads `part` of an input or a result. The file is opened at once, so that removing its job does
/// not cut the reading short.
pub fn read_payload(path: &Path, checksum: Checksum, part: Range<u64>) -> Result<ChunkStream> {
    let Some(file) = File::open(path).if_present(path)? else {
        return Err(StoreError::Damaged("a file is missing".into()));
    };
    if file.metadata().at(path)?.len() != checksum.bytes {
        return Err(StoreError::Damaged("a file has the wrong size".into()));
    }
    let payload = Payload::file(file.into(), checksum.bytes);
    let tail = payload.tail(checksum.first_needed(&part));
    Ok(checksum.select(tail, part))
}

/// A folder for files that are not yet, or no longer, part of a job. Dropping it deletes it.
pub struct DraftFolder {
    pub path: PathBuf,
    /// Keeps sweeps away.
    _lease: Option<File>,
}

impl DraftFolder {
    /// The caller holds the store's lock, so that no sweep sees the folder before it is leased.
    pub fn new(drafts: &Path) -> Result<Self> {
        let path = drafts.join(Id::random().to_string());
        fs::create_dir(&path).at(&path)?;
        Ok(Self {
            _lease: try_lease(&path)?,
            path,
        })
    }

    /// Takes over a folder that is to be deleted, and in which `open_files` may still be read. It
    /// needs no free space.
    pub fn take_over(folder: &Path, open_files: &[&str], drafts: &Path) -> Result<Self> {
        let path = drafts.join(Id::random().to_string());
        rename_folder(folder, &path, open_files)?;
        Ok(Self { path, _lease: None })
    }

    /// Writes and syncs a file in the folder, and returns its path.
    pub fn write(&self, name: &str, payload: &Payload) -> Result<PathBuf> {
        let path = self.path.join(name);
        let mut file = File::create(&path).at(&path)?;
        for chunk in payload.chunks() {
            file.write_all(&chunk?).at(&path)?;
        }
        file.sync_all().at(&path)?;
        Ok(path)
    }
}

impl Drop for DraftFolder {
    fn drop(&mut self) {
        // What is left goes at the next sweep.
        let _ = fs::remove_dir_all(&self.path);
    }
}
