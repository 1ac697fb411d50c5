//! The hidden files that outputs are written to, and the list of those that are unfinished.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While this lives, no thread can begin another output file.
#[derive(Debug)]
#[must_use = "other threads go on making files once this is dropped"]
pub struct WritingPaused {
    _list: MutexGuard<'static, Vec<PathBuf>>,
}

/// Removes the hidden file of every [`Draft`](crate::Draft) in this process. It is for a program
/// that a signal is about to end, which should keep the result until it has exited.
///
/// This takes a lock, so call it from a thread and not from within a signal handler.
pub fn remove_unfinished_files() -> WritingPaused {
    let paths = unfinished();
    for path in paths.iter() {
        let _ = fs::remove_file(path);
    }
    WritingPaused { _list: paths }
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
            let name = format!(".polyrate-{}-{number}.part", std::process::id());
            let path = target.with_file_name(name);

            // The list is locked first, so that the file never exists without being on it.
            let mut paths = unfinished();
            let file = match File::create_new(&path) {
                Ok(file) => file,
                // A killed process with the same id has left it behind.
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => continue,
                Err(error) => return Err(error),
            };
            paths.push(path.clone());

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
        unfinished().retain(|path| *path != self.path);
    }
}
