//! The hidden files that outputs are written to, and the list of all unfinished outputs.

use std::ffi::OsStr;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The hidden folder within an output folder that is polyrate's own.
pub const OWN_FOLDER: &str = ".polyrate-resume";

/// A hidden file's name is this, its process's id and a number, and [`HIDDEN_SUFFIX`].
const HIDDEN_PREFIX: &str = ".polyrate-";
const HIDDEN_SUFFIX: &str = ".part";

/// Aborts an upload to an object store.
type AbortUpload = Arc<dyn Fn() + Send + Sync>;

/// What this process has begun to write, and has neither committed nor given up.
struct UnfinishedOutputs {
    files: Vec<PathBuf>,
    uploads: Vec<AbortUpload>,
}

static UNFINISHED: Mutex<UnfinishedOutputs> = Mutex::new(UnfinishedOutputs {
    files: Vec::new(),
    uploads: Vec::new(),
});

fn unfinished() -> MutexGuard<'static, UnfinishedOutputs> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While this lives, no thread can begin another output file.
#[must_use = "other threads go on making files once this is dropped"]
pub struct WritingPaused {
    _list: MutexGuard<'static, UnfinishedOutputs>,
}

/// Removes the hidden file of every [`Draft`](crate::Draft) in this process, and aborts its
/// uploads. It is for a program that is about to end, which should keep the result until then.
///
/// This takes a lock, so call it from a thread and not from within a signal handler.
pub fn remove_unfinished_files() -> WritingPaused {
    let outputs = unfinished();
    for path in &outputs.files {
        let _ = fs::remove_file(path);
    }
    // Side by side, since each may wait for a store that does not answer.
    std::thread::scope(|scope| {
        for abort in &outputs.uploads {
            scope.spawn(|| abort());
        }
    });
    WritingPaused { _list: outputs }
}

/// Keeps an upload on the list, and aborts it on drop unless it is to be kept.
#[cfg(feature = "s3")]
pub(crate) struct UploadGuard {
    abort: AbortUpload,
    is_kept: bool,
}

#[cfg(feature = "s3")]
impl UploadGuard {
    pub fn new(abort: impl Fn() + Send + Sync + 'static) -> Self {
        let abort: AbortUpload = Arc::new(abort);
        unfinished().uploads.push(abort.clone());
        Self {
            abort,
            is_kept: false,
        }
    }

    /// Says that the upload has been completed.
    pub fn keep(mut self) {
        self.is_kept = true;
    }
}

#[cfg(feature = "s3")]
impl Drop for UploadGuard {
    fn drop(&mut self) {
        if !self.is_kept {
            (self.abort)();
        }
        let uploads = &mut unfinished().uploads;
        uploads.retain(|abort| !Arc::ptr_eq(abort, &self.abort));
    }
}

/// Whether `name` is that of a hidden file that an output is written to.
pub(crate) fn is_hidden_name(name: &OsStr) -> bool {
    let Some(rest) = name
        .to_str()
        .and_then(|name| name.strip_prefix(HIDDEN_PREFIX))
    else {
        return false;
    };
    let numbers = rest
        .strip_suffix(HIDDEN_SUFFIX)
        .and_then(|numbers| numbers.split_once('-'));
    numbers.is_some_and(|(process, count)| {
        process.parse::<u32>().is_ok() && count.parse::<u64>().is_ok()
    })
}

/// Removes the hidden files in `folder` whose process has been killed.
pub(crate) fn remove_abandoned_files(folder: &Path) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if !is_hidden_name(&entry.file_name()) || !entry.file_type()?.is_file() {
            continue;
        }
        // Open for writing, without which NFS gives no such lock.
        let Ok(file) = File::options().write(true).open(entry.path()) else {
            continue;
        };
        if !matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
            drop(file);
            let _ = fs::remove_file(entry.path());
        }
    }
    Ok(())
}

/// The name of a hidden file, which is removed on drop unless it has been renamed.
#[derive(Debug)]
pub(crate) struct HiddenPath {
    path: PathBuf,
    is_renamed: bool,
}

impl HiddenPath {
    /// Makes an empty file in the folder of `target`, from where a rename is atomic.
    pub fn create_beside(target: &Path) -> io::Result<(Self, File)> {
        static COUNT: AtomicU64 = AtomicU64::new(0);

        loop {
            let number = COUNT.fetch_add(1, Relaxed);
            let name = format!(
                "{HIDDEN_PREFIX}{}-{number}{HIDDEN_SUFFIX}",
                std::process::id()
            );
            let path = target.with_file_name(name);

            // The list is locked first, so that the file never exists without being on it.
            let mut outputs = unfinished();
            let file = match File::create_new(&path) {
                Ok(file) => file,
                // A killed process with the same id has left it behind.
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => continue,
                Err(error) => return Err(error),
            };
            outputs.files.push(path.clone());
            drop(outputs);

            // The lock ends with this process, however that ends, and so shows the file abandoned.
            let _ = file.try_lock();

            let hidden = Self {
                path,
                is_renamed: false,
            };
            return Ok((hidden, file));
        }
    }

    /// Gives the file the name `target`, in place of any file that had it.
    pub fn rename(mut self, target: &Path) -> io::Result<()> {
        fs::rename(&self.path, target)?;
        self.is_renamed = true;
        Ok(())
    }
}

impl Drop for HiddenPath {
    fn drop(&mut self) {
        if !self.is_renamed {
            let _ = fs::remove_file(&self.path);
        }
        unfinished().files.retain(|path| *path != self.path);
    }
}
