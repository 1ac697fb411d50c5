//! The pairs of files in a folder. A pair counts as one file, its samples: their conversion writes
//! the sidecar too, so the input's sidecar is never copied beside new samples.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use polyrate_formats::{FileClass, PairNames};
use polyrate_storage::Place;

use crate::members::{Container, MemberOptions, Role};
use crate::naming::extension;
use crate::pair::read_sidecar;

/// The files of the pairs that are to be converted, by their paths within the folder.
#[derive(Default)]
pub(super) struct FolderPairs<'a> {
    pub samples: HashSet<&'a Path>,
    pub sidecars: HashSet<&'a Path>,
}

impl<'a> FolderPairs<'a> {
    /// Those among the `files` of the folder `from`.
    pub fn find(from: &Place, files: &'a [PathBuf], members: &MemberOptions) -> Self {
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
                && is_chosen(file, members)
                && may_be_sidecar(&from.join(sidecar), names)
            {
                pairs.samples.insert(file);
                pairs.sidecars.insert(sidecar);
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
