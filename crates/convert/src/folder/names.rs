//! What the output of a file in a folder is called, and which files could want the same name.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use polyrate_core::Dtype;
use polyrate_formats::{Format, IqType, SampleType, is_unwritten_extension};

use crate::naming::extension;
use crate::request::Request;

/// The name of the output in `format` for `file`. An extension that promises another format is
/// replaced, and one that names no format stays unless `request` asks for a format.
pub(super) fn output_name(file: &Path, format: Format, request: &Request) -> PathBuf {
    let own = extension(file);
    if IqType::named(&own).is_some() && format.is_headerless() {
        return match request.output_type().map(SampleType::canonical) {
            None => file.into(),
            Some(SampleType::Iq(iq)) => file.with_extension(iq.name()),
            Some(SampleType::Plain(Dtype::Float32 | Dtype::Complex64)) => {
                file.with_extension("cf32")
            }
            Some(SampleType::Plain(_)) => file.with_extension(format.name()),
        };
    }

    let keeps_its_name = match Format::from_extension(&own) {
        Some(promised) => promised == format,
        None => request.format().is_none() && !is_unwritten_extension(&own),
    };
    if keeps_its_name {
        file.into()
    } else {
        file.with_extension(format.name())
    }
}

/// Every name that the output of `file` could have, whatever its content is.
pub(super) fn possible_output_names(file: &Path, request: &Request) -> Vec<PathBuf> {
    let mut names = vec![file.to_owned()];
    for &format in Format::ALL {
        let name = output_name(file, format, request);
        if request.format().is_none_or(|asked| asked == format) && !names.contains(&name) {
            names.push(name);
        }
    }
    names
}

/// A form of `path` that is equal for all names of one file. The usual file systems of macOS and
/// Windows ignore case, so there the outputs `Take.wav` and `take.wav` would replace each other.
pub(super) fn comparable(path: &Path) -> PathBuf {
    if cfg!(any(target_os = "macos", windows)) {
        path.to_string_lossy().to_lowercase().into()
    } else {
        path.into()
    }
}

/// Finds the files that have the same path but for their extension.
pub(super) struct StemIndex {
    /// In rising order.
    entries: Vec<StemEntry>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct StemEntry {
    stem_hash: u64,
    file_index: usize,
}

fn stem_hash(file: &Path) -> u64 {
    let mut hasher = DefaultHasher::new();
    comparable(&file.with_extension("")).hash(&mut hasher);
    hasher.finish()
}

impl StemIndex {
    pub fn new(files: &[PathBuf]) -> Self {
        let mut entries = Vec::with_capacity(files.len());
        for (file_index, file) in files.iter().enumerate() {
            entries.push(StemEntry {
                stem_hash: stem_hash(file),
                file_index,
            });
        }
        entries.sort_unstable();
        Self { entries }
    }

    /// The indices of all files with the stem of `file`, and very rarely of another.
    pub fn alike(&self, file: &Path) -> impl Iterator<Item = usize> {
        let hash = stem_hash(file);
        let first = self.entries.partition_point(|entry| entry.stem_hash < hash);
        let rest = self.entries[first..].iter();
        rest.take_while(move |entry| entry.stem_hash == hash)
            .map(|entry| entry.file_index)
    }
}
