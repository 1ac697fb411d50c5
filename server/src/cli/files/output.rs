//! Writes outputs so that a file is either whole or absent.
//!
//! The bytes go to a hidden file beside the output, which takes the output's name only once it is
//! complete. A failure or a signal removes it.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use polyrate_core::Control;
use polyrate_formats::fail;

use super::{about, is_pipe};
use polyrate_convert::{Conversion, Result, Summary};

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes Ctrl-C and its kin remove unfinished files before they end the process. Where that fails
/// a hidden file stays, but still never one that looks whole.
#[cfg(unix)]
pub fn clean_up_on_signals() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    // What `nohup` or a shell has told the process to ignore must stay ignored.
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    let ignored = mask.unwrap_or(1 << (SIGHUP - 1));
    let heeded = [SIGHUP, SIGINT, SIGTERM, SIGXFSZ]
        .into_iter()
        .filter(|signal| ignored >> (signal - 1) & 1 == 0);
    let Ok(mut signals) = signal_hook::iterator::Signals::new(heeded) else {
        return;
    };
    std::thread::spawn(move || {
        // Once it is caught, a file past its size limit is an ordinary error of `write`.
        for signal in signals.forever().filter(|signal| *signal != SIGXFSZ) {
            let paths = unfinished();
            for path in paths.iter() {
                let _ = fs::remove_file(path);
            }
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
}

#[cfg(not(unix))]
pub fn clean_up_on_signals() {}

/// Removes the file when dropped, unless it has been renamed.
struct Hidden {
    path: PathBuf,
    renamed: bool,
}

impl Hidden {
    fn create(beside: &Path) -> io::Result<(Self, File)> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        loop {
            let name = format!(
                ".polyrate-{}-{}.part",
                std::process::id(),
                COUNT.fetch_add(1, Relaxed)
            );
            let path = beside.with_file_name(name);
            let mut paths = unfinished();
            match File::create_new(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                file => {
                    let file = file?;
                    paths.push(path.clone());
                    return Ok((
                        Self {
                            path,
                            renamed: false,
                        },
                        file,
                    ));
                }
            }
        }
    }
}

impl Drop for Hidden {
    fn drop(&mut self) {
        if !self.renamed {
            let _ = fs::remove_file(&self.path);
        }
        unfinished().retain(|path| *path != self.path);
    }
}

/// Makes the file `path` from what `fill` writes, or leaves it as it was.
pub fn replace<T>(path: &Path, fill: impl FnOnce(&mut File) -> Result<T>) -> Result<T> {
    let (mut hidden, mut file) = Hidden::create(path).map_err(about(path))?;
    if let Ok(old) = fs::metadata(path) {
        file.set_permissions(old.permissions())
            .map_err(about(path))?;
    }
    let result = fill(&mut file)?;
    drop(file);
    fs::rename(&hidden.path, path).map_err(about(path))?;
    hidden.renamed = true;
    Ok(result)
}

/// Whether both paths lead to one regular file; `-` stands for the standard stream on its side.
#[cfg(unix)]
fn is_same_file(input: &Path, output: &Path) -> bool {
    use std::os::fd::{AsFd, BorrowedFd};
    use std::os::unix::fs::MetadataExt;
    let identity = |path: &Path, standard: BorrowedFd<'_>| {
        let opened = || File::from(standard.try_clone_to_owned()?).metadata();
        let metadata = if is_pipe(path) {
            opened()
        } else {
            fs::metadata(path)
        };
        metadata
            .ok()
            .filter(fs::Metadata::is_file)
            .map(|file| (file.dev(), file.ino()))
    };
    identity(input, io::stdin().as_fd())
        .is_some_and(|input| Some(input) == identity(output, io::stdout().as_fd()))
}

#[cfg(not(unix))]
fn is_same_file(input: &Path, output: &Path) -> bool {
    fs::canonicalize(input)
        .is_ok_and(|input| fs::canonicalize(output).is_ok_and(|output| input == output))
}

/// Refuses an output that cannot be written, or only by harming `input`.
pub fn check(input: &Path, output: &Path) -> Result<()> {
    if is_same_file(input, output) {
        fail!(
            Parameter,
            "the output {output:?} is the input itself, which is never overwritten: choose another name"
        );
    }
    if is_pipe(output) {
        return Ok(());
    }
    match fs::metadata(output) {
        Ok(old) if old.is_dir() => fail!(
            Parameter,
            "the output {output:?} is a folder: name a file in it"
        ),
        Ok(old) if old.permissions().readonly() => {
            fail!(
                Parameter,
                "the output {output:?} is read-only: remove it, or choose another name"
            )
        }
        _ => Ok(()),
    }
}

/// Standard output without the search for line ends that `io::stdout` makes in every block.
#[cfg(unix)]
fn standard_output() -> io::Result<impl Write> {
    use std::os::fd::AsFd;
    io::stdout().as_fd().try_clone_to_owned().map(File::from)
}

#[cfg(not(unix))]
fn standard_output() -> io::Result<impl Write> {
    Ok(io::stdout().lock())
}

/// Runs `job` into the regular file `path`.
pub fn save_file(job: Conversion, path: &Path, control: &Control) -> Result<Summary> {
    replace(path, |file| {
        let summary = job.write(file, control)?;
        if let Some(head) = &summary.final_head {
            file.rewind()
                .and_then(|()| file.write_all(head))
                .map_err(about(path))?;
        }
        Ok(summary)
    })
}

/// Runs `job` into a file, a device, a named pipe or standard output.
pub fn save(job: Conversion, path: &Path, control: &Control) -> Result<Summary> {
    if is_pipe(path) || path == Path::new("/dev/stdout") {
        if io::stdout().is_terminal() && !matches!(job.extension(), "json" | "csv") {
            fail!(
                Parameter,
                "{} is binary, and the output is a terminal: redirect it, or set `--format`",
                job.extension()
            );
        }
        return job.write(&mut standard_output()?, control);
    }
    match fs::metadata(path) {
        Ok(old) if !old.is_file() => job.write(
            &mut File::options()
                .write(true)
                .open(path)
                .map_err(about(path))?,
            control,
        ),
        // Through a link, it is the file behind it that is replaced.
        Ok(_) => save_file(job, &fs::canonicalize(path).map_err(about(path))?, control),
        Err(_) => save_file(job, path, control),
    }
}
