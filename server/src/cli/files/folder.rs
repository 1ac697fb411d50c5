//! Mirrors a folder: signals are converted, other files are copied, and a bad file stops nothing.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, RwLock};

use polyrate_core::Control;
use polyrate_formats::{Data, fail, is_clip, is_foreign, is_signal};

use super::progress::Bar;
use super::{STREAM_ABOVE, Settings, about, extension, is_pipe, output};
use polyrate_convert::{Conversion, Error, ErrorKind, Format, Input, Result};

/// The files that a worker takes at a time, and sends through the engine together.
const GROUP: usize = 8;

/// What the walk found, by paths within the folder.
#[derive(Default)]
struct Listing {
    folders: Vec<PathBuf>,
    files: Vec<PathBuf>,
    failures: Vec<(PathBuf, Error)>,
    /// Where the files that are links lead.
    targets: HashSet<PathBuf>,
}

impl Listing {
    /// Lists `root/folder`. `above` holds the real paths of the folders around it and of the
    /// output, none of which a link may lead the walk into.
    fn walk(&mut self, root: &Path, folder: &Path, above: &mut Vec<PathBuf>) -> io::Result<()> {
        let real = fs::canonicalize(root.join(folder))?;
        if above.contains(&real) {
            return Ok(());
        }
        let mut entries = fs::read_dir(&real)?.collect::<io::Result<Vec<_>>>()?;
        entries.sort_by_cached_key(fs::DirEntry::file_name);
        self.folders.push(folder.into());
        self.targets.insert(real.clone());
        above.push(real);
        for entry in entries {
            let path = folder.join(entry.file_name());
            let listed = entry.file_type().and_then(|mut kind| {
                if kind.is_symlink() {
                    let target = fs::canonicalize(entry.path())?;
                    kind = fs::metadata(&target)?.file_type();
                    self.targets.extend(kind.is_file().then_some(target));
                }
                if kind.is_file() {
                    self.files.push(path.clone());
                }
                if kind.is_dir() {
                    self.walk(root, &path, above)
                } else {
                    Ok(())
                }
            });
            self.failures
                .extend(listed.err().map(|error| (path, error.into())));
        }
        above.pop();
        Ok(())
    }
}

/// The name of the output for `file`, whose content becomes `made`. An extension that names no
/// format stays, unless a format was `asked` for.
fn renamed(file: &Path, made: &str, asked: bool) -> PathBuf {
    let own = extension(file);
    let keeps = match Format::from_extension(&own) {
        Some(format) => format.name() == made,
        None => own == made || !(asked || is_foreign(&own)),
    };
    if keeps {
        file.into()
    } else {
        file.with_extension(made)
    }
}

struct Mirror<'a> {
    settings: &'a Settings,
    from: &'a Path,
    to: &'a Path,
    files: &'a [PathBuf],
    /// Files whose names differ only in their extension, so that their outputs may collide.
    namesakes: HashMap<PathBuf, Vec<&'a Path>>,
    next: AtomicUsize,
    done: Arc<AtomicUsize>,
    copied: AtomicUsize,
    clipped: AtomicU64,
    failures: Mutex<Vec<(PathBuf, Error)>>,
    /// Shared by small jobs; a large one holds it alone, and so has the whole memory budget.
    memory: RwLock<()>,
}

impl Mirror<'_> {
    /// The job for `file`, or `None` if it holds no signal.
    fn open(&self, name: &Path) -> Result<Option<Conversion>> {
        let Settings {
            engine,
            request,
            limits,
            ..
        } = self.settings;
        let file = File::open(self.from.join(name))?;
        let data = Data::file(&file, file.metadata()?.len());
        let hidden = name
            .file_name()
            .is_some_and(|name| name.as_encoded_bytes().starts_with(b"._"));
        let wanted = match extension(name).as_str() {
            _ if hidden => false,
            "csv" | "tsv" | "npz" | "tar" | "raw" | "pcm" => true,
            "bin" | "dat" if request.is_set("input_dtype") => true,
            "json" => is_signal(data),
            _ => is_clip(name.as_os_str().as_encoded_bytes(), data)?,
        };
        wanted
            .then(|| Conversion::new(engine, request.clone(), Input::File(file), limits))
            .transpose()
    }

    /// Where the output for `file` goes. Of files that would have the same, the one that has that
    /// name already gets it, or else the first.
    fn destination(&self, file: &Path, job: Option<&Conversion>) -> Result<PathBuf> {
        let asked = self.settings.request.is_set("format");
        let name = job.map_or_else(|| file.into(), |job| renamed(file, job.extension(), asked));
        let rivals = self.namesakes[&file.with_extension("")]
            .iter()
            .filter(|other| **other != file && name != file);
        for other in rivals.filter(|other| **other == name || **other < file) {
            let theirs = self.open(other).ok().flatten().map_or_else(
                || other.into(),
                |job| renamed(other, job.extension(), asked),
            );
            if theirs == name {
                fail!(
                    Input,
                    "its output {name:?} is also that of {other:?}: rename one of them"
                );
            }
        }
        let path = self.to.join(name);
        output::check(&self.from.join(file), &path)?;
        Ok(path)
    }

    fn finish(&self, file: &Path, job: Option<Conversion>) -> Result<()> {
        let path = self.destination(file, job.as_ref())?;
        if let Some(job) = job {
            self.clipped.fetch_add(
                output::save_file(job, &path, &Control::new())?.clipped,
                Relaxed,
            );
        } else {
            output::replace(&path, |copy| {
                Ok(io::copy(&mut File::open(self.from.join(file))?, copy)?)
            })?;
            self.copied.fetch_add(1, Relaxed);
        }
        Ok(())
    }

    fn record(&self, file: &Path, result: Result<()>) {
        self.done.fetch_add(1, Relaxed);
        if let Err(error) = result {
            self.failures
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .push((file.into(), error));
        }
    }

    /// Takes `group` files at a time until none is left. `share` is this worker's memory.
    fn work(&self, group: usize, share: u64) {
        while let Some(files) = self
            .files
            .chunks(group)
            .nth(self.next.fetch_add(1, Relaxed))
        {
            let (mut small, mut large, mut room) = (Vec::new(), Vec::new(), share);
            for file in files {
                match self.open(file) {
                    Ok(Some(job)) if job.cost().memory <= room => {
                        room -= job.cost().memory;
                        small.push((file, job));
                    }
                    Ok(Some(job)) => large.push((file, job)),
                    other => self.record(file, other.and_then(|_| self.finish(file, None))),
                }
            }
            let finish = |(file, job): (&PathBuf, Conversion)| {
                self.record(file, self.finish(file, Some(job)))
            };
            {
                let _shared = self.memory.read();
                Conversion::compute_together(
                    &self.settings.engine,
                    small.iter_mut().map(|(_, job)| job),
                    &Control::new(),
                );
                small.into_iter().for_each(finish);
            }
            for (file, job) in large {
                let alone = job.cost().memory > share;
                let _guards = (
                    alone.then(|| self.memory.write()),
                    (!alone).then(|| self.memory.read()),
                );
                finish((file, job));
            }
        }
    }
}

/// Lists `from`, and makes its folders in `to` unless that could overwrite an input.
fn prepare(from: &Path, to: &Path) -> Result<Listing> {
    if is_pipe(to) || to.is_file() {
        fail!(
            Parameter,
            "the input {from:?} is a folder, so the output must be one too"
        );
    }
    fs::create_dir_all(to).map_err(about(to))?;
    let (source, target) = (
        fs::canonicalize(from).map_err(about(from))?,
        fs::canonicalize(to).map_err(about(to))?,
    );
    let mut listing = Listing::default();
    listing
        .walk(from, Path::new(""), &mut vec![target.clone()])
        .map_err(about(from))?;
    let is_input = |path: &Path| {
        fs::canonicalize(to.join(path)).is_ok_and(|real| listing.targets.contains(&real))
    };
    let linked = listing
        .targets
        .iter()
        .any(|real| real.starts_with(&target) && real.is_file());
    if source == target || linked || listing.folders.iter().any(|folder| is_input(folder)) {
        fail!(
            Parameter,
            "the output {to:?} holds the input, which is never overwritten: choose another folder"
        );
    }
    for folder in &listing.folders {
        // The files in it will each say so, if it cannot be made.
        let _ = fs::create_dir_all(to.join(folder));
    }
    Ok(listing)
}

pub fn mirror(settings: &Settings, from: &Path, to: &Path) -> Result<()> {
    let Listing {
        files, failures, ..
    } = prepare(from, to)?;
    let mut namesakes: HashMap<_, Vec<_>> = HashMap::new();
    for file in &files {
        namesakes
            .entry(file.with_extension(""))
            .or_default()
            .push(file.as_path());
    }
    let (total, unlisted) = (files.len(), failures.len());
    let mirror = Mirror {
        settings,
        from,
        to,
        files: &files,
        namesakes,
        next: AtomicUsize::new(0),
        done: Arc::default(),
        copied: AtomicUsize::new(0),
        clipped: AtomicU64::new(0),
        failures: Mutex::new(failures),
        memory: RwLock::new(()),
    };
    let done = mirror.done.clone();
    let bar =
        (!settings.quiet).then(|| Bar::show(move || done.load(Relaxed) as f64 / total as f64));
    // Each worker holds a group of files open, and a process may have only so many.
    let workers = settings.engine.threads().clamp(1, 64);
    let group = (total / (4 * workers)).clamp(1, GROUP);
    let share = (settings.limits.memory / workers as u64).min(4 * STREAM_ABOVE);
    std::thread::scope(|scope| {
        for _ in 0..workers {
            scope.spawn(|| mirror.work(group, share));
        }
    });
    drop(bar);

    let mut failures = mirror
        .failures
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner);
    failures.sort_by(|a, b| a.0.cmp(&b.0));
    for (file, error) in &failures {
        let _ = writeln!(io::stderr(), "failed: {:?}: {error}", from.join(file));
    }
    let (failed, copied) = (failures.len(), mirror.copied.into_inner());
    let converted = total + unlisted - failed - copied;
    settings.note_clipping(mirror.clipped.into_inner());
    let tally = format!("{converted} converted, {copied} copied unchanged");
    match (failed, converted) {
        (0, 0) => Err(Error::new(
            ErrorKind::Input,
            format!("no file in {from:?} holds a signal: {tally}"),
        )),
        (0, _) => {
            settings.note(format_args!("{tally}"));
            Ok(())
        }
        _ => Err(Error::new(
            ErrorKind::Input,
            format!("{failed} failed, {tally}"),
        )),
    }
}
