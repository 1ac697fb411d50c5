//! The pairs of files in a folder. A pair counts as one file, its samples: their conversion writes
//! the sidecar too, so the input's sidecar is never copied beside new samples.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use polyrate_formats::{FileClass, PairNames, ReadOptions, SignalFile};
use polyrate_storage::{Data, Place};

use crate::members::{Container, MemberOptions, Role};
use crate::naming::extension;
use crate::pair::read_sidecar;
use crate::request::Request;

/// The files of the pairs that are to be converted, by their paths within the folder.
#[derive(Default)]
pub(super) struct FolderPairs<'a> {
    pub samples: HashSet<&'a Path>,
    pub sidecars: HashSet<&'a Path>,
    /// Both files of the pairs that are copied instead, as `dtype` cannot hold their I/Q samples.
    pub copied_iq: HashSet<&'a Path>,
}

impl<'a> FolderPairs<'a> {
    /// Those among the `files` of the folder `from`.
    pub fn find(from: &Place, files: &'a [PathBuf], request: &Request) -> Self {
        let paths = || files.iter().map(PathBuf::as_path);
        let is_named_as_sidecar = |file: &&Path| PairNames::of_sidecar(&extension(file)).is_some();
        let candidates: HashSet<&Path> = paths().filter(is_named_as_sidecar).collect();

        let mut pairs = Self::default();
        if candidates.is_empty() {
            return pairs;
        }
        for file in paths() {
            let Some(names) = PairNames::of_data(&extension(file)) else {
                continue;
            };
            let name = file.with_extension(names.sidecar_extension());
            if let Some(&sidecar) = candidates.get(name.as_path())
                && is_chosen(file, request.members())
                && may_be_sidecar(&from.join(sidecar), names)
            {
                if request.asks_for_real_integers() && describes_iq(&from.join(sidecar), names) {
                    pairs.copied_iq.extend([file, sidecar]);
                } else {
                    pairs.samples.insert(file);
                    pairs.sidecars.insert(sidecar);
                }
            }
        }
        pairs
    }
}

/// Whether `include` and `exclude` let the recording `file` be converted.
fn is_chosen(file: &Path, members: &MemberOptions) -> bool {
    let name = file.file_name().unwrap_or_default().as_encoded_bytes();
    let path = file.as_os_str().as_encoded_bytes();
    let role = members.role(path, Container::Archive, || Ok(FileClass::Recording));
    // macOS keeps the attributes of `a.bin` in `._a.bin`.
    matches!(role, Ok(Role::Signal(_))) && !name.starts_with(b"._")
}

/// One that cannot be read is taken for a sidecar, so that its samples fail with the reason.
fn may_be_sidecar(place: &Place, names: PairNames) -> bool {
    names.is_unambiguous() || !matches!(read_sidecar(place, names), Ok(None))
}

/// Whether the sidecar at `place` is that of complex samples.
fn describes_iq(place: &Place, names: PairNames) -> bool {
    let Ok(sidecar @ Some(_)) = read_sidecar(place, names) else {
        return false;
    };
    let options = ReadOptions {
        sidecar,
        ..ReadOptions::default()
    };
    is_complex(Data::memory(&[]), &options)
}

/// Whether `data` can be read, and is a complex signal.
pub(super) fn is_complex(data: Data<'_>, options: &ReadOptions) -> bool {
    SignalFile::read(data, options).is_ok_and(|file| file.header.spec.dtype().is_complex())
}
