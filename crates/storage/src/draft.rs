//! Outputs that are written and then committed, so that a file is either whole or absent.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use crate::bucket::ObjectDraft;
use crate::hidden::HiddenPath;

/// An output that is being written. Dropping it without [`Draft::commit`] leaves an older file of
/// that name as it was. What has gone into a pipe or a device cannot be taken back.
pub struct Draft(Destination);

enum Destination {
    /// A hidden file, which takes the name `target` once it is complete.
    File {
        // Before `hidden`, so that it is closed before it is removed.
        file: File,
        hidden: HiddenPath,
        target: PathBuf,
    },
    /// Standard output, a named pipe, a device, or a file that is written in place.
    Pipe(Box<dyn Write>),
    /// An object, which its store shows only once it is complete.
    Object(Box<dyn ObjectDraft>),
}

impl Draft {
    /// Begins the regular file `target`, with the permissions of the file that it will replace.
    pub(crate) fn file(target: &Path) -> io::Result<Self> {
        let (hidden, file) = HiddenPath::create_beside(target)?;
        if let Ok(old) = fs::metadata(target) {
            file.set_permissions(old.permissions())?;
        }
        Ok(Self(Destination::File {
            file,
            hidden,
            target: target.into(),
        }))
    }

    pub(crate) fn object(draft: Box<dyn ObjectDraft>) -> Self {
        Self(Destination::Object(draft))
    }

    /// Empties or makes the file `path`, and writes straight to it.
    pub(crate) fn in_place(path: &Path) -> io::Result<Self> {
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder)?;
        }
        Ok(Self(Destination::Pipe(Box::new(File::create(path)?))))
    }

    /// Opens the named pipe or the device `path`.
    pub(crate) fn device(path: &Path) -> io::Result<Self> {
        let device = File::options().write(true).open(path)?;
        Ok(Self(Destination::Pipe(Box::new(device))))
    }

    /// Standard output, without the search for line ends that `io::stdout` makes in every block.
    #[cfg(unix)]
    pub(crate) fn standard_output() -> io::Result<Self> {
        use std::os::fd::AsFd;

        let descriptor = io::stdout().as_fd().try_clone_to_owned()?;
        Ok(Self(Destination::Pipe(Box::new(File::from(descriptor)))))
    }

    /// Standard output.
    #[cfg(not(unix))]
    pub(crate) fn standard_output() -> io::Result<Self> {
        Ok(Self(Destination::Pipe(Box::new(io::stdout().lock()))))
    }

    /// Appends all of `original`.
    pub(crate) fn append_file(&mut self, original: &mut File) -> io::Result<()> {
        match &mut self.0 {
            // Given two plain files, the system copies without passing through this process.
            Destination::File { file, .. } => io::copy(original, file)?,
            Destination::Pipe(pipe) => io::copy(original, pipe)?,
            Destination::Object(object) => io::copy(original, object)?,
        };
        Ok(())
    }

    /// Gives an object a short text that appears together with it. A large object keeps the label
    /// that it had when its upload began. A file can get one only after it has been committed.
    pub fn set_label(&mut self, label: String) {
        match &mut self.0 {
            Destination::Object(object) => object.set_label(label),
            Destination::File { .. } | Destination::Pipe(_) => {}
        }
    }

    /// Writes `head` over the first bytes, once all others have been written. A pipe cannot go
    /// back, and keeps the bytes that it had.
    pub fn overwrite_start(&mut self, head: &[u8]) -> io::Result<()> {
        match &mut self.0 {
            Destination::File { file, .. } => {
                file.rewind()?;
                file.write_all(head)
            }
            Destination::Pipe(_) => Ok(()),
            Destination::Object(object) => object.overwrite_start(head),
        }
    }

    /// Makes the output visible under its name.
    pub fn commit(self) -> io::Result<()> {
        match self.0 {
            Destination::File {
                file,
                hidden,
                target,
            } => {
                // It stays open, and so locked, until it has its name. Windows wants it closed.
                if cfg!(windows) {
                    drop(file);
                }
                hidden.rename(&target)
            }
            Destination::Pipe(mut pipe) => pipe.flush(),
            Destination::Object(object) => object.commit(),
        }
    }

    fn writer(&mut self) -> &mut dyn Write {
        match &mut self.0 {
            Destination::File { file, .. } => file,
            Destination::Pipe(pipe) => pipe,
            Destination::Object(object) => object,
        }
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush()
    }
}
