//! The files of a folder and of all folders in it.

use std::collections::HashSet;
use std::fs::{self, DirEntry};
use std::io;
use std::path::{Path, PathBuf};

/// What a folder holds, by paths within it, in the order of their names. Links are followed.
#[derive(Debug, Default)]
pub struct Listing {
    /// The folder itself, as the empty path, and every folder in it.
    pub folders: Vec<PathBuf>,
    /// The regular files.
    pub files: Vec<PathBuf>,
    /// What could not be listed, such as a link that leads nowhere.
    pub unreadable: Vec<UnreadableEntry>,
    /// Whether a mirror of the listing in the output folder could overwrite a listed file.
    pub overlaps_output: bool,
}

/// An entry of a folder that could not be listed.
#[derive(Debug)]
pub struct UnreadableEntry {
    /// Its path within the folder.
    pub path: PathBuf,
    /// Why it could not be listed.
    pub error: io::Error,
}

/// Lists `root`. The folder `output` must exist, and is left out if it lies within.
pub(crate) fn list_directory(root: &Path, output: &Path) -> io::Result<Listing> {
    let real_output = fs::canonicalize(output)?;
    let mut walk = FolderWalk {
        root,
        listing: Listing::default(),
        barred: vec![real_output.clone()],
        real_folders: HashSet::new(),
        linked_files: Vec::new(),
    };
    walk.visit_folder(Path::new(""))?;

    let is_same_folder = fs::canonicalize(root)? == real_output;
    let links_into_output = walk
        .linked_files
        .iter()
        .any(|file| file.starts_with(&real_output));
    let mirrors_onto_input = walk.listing.folders.iter().any(|folder| {
        fs::canonicalize(output.join(folder)).is_ok_and(|real| walk.real_folders.contains(&real))
    });

    Ok(Listing {
        overlaps_output: is_same_folder || links_into_output || mirrors_onto_input,
        ..walk.listing
    })
}

/// A depth-first walk. A *real* path is one with every link resolved.
struct FolderWalk<'a> {
    root: &'a Path,
    listing: Listing,
    /// The real paths that a link must not lead into: the output, and the folders that enclose
    /// the current one.
    barred: Vec<PathBuf>,
    /// The real paths of all folders so far.
    real_folders: HashSet<PathBuf>,
    /// The real paths of the files that links lead to.
    linked_files: Vec<PathBuf>,
}

impl FolderWalk<'_> {
    fn visit_folder(&mut self, folder: &Path) -> io::Result<()> {
        let real = fs::canonicalize(self.root.join(folder))?;
        if self.barred.contains(&real) {
            return Ok(());
        }

        let mut entries = fs::read_dir(&real)?.collect::<io::Result<Vec<_>>>()?;
        entries.sort_by_cached_key(DirEntry::file_name);
        self.listing.folders.push(folder.into());
        self.real_folders.insert(real.clone());

        self.barred.push(real);
        for entry in entries {
            let path = folder.join(entry.file_name());
            if let Err(error) = self.visit_entry(&entry, &path) {
                let unreadable = UnreadableEntry { path, error };
                self.listing.unreadable.push(unreadable);
            }
        }
        self.barred.pop();
        Ok(())
    }

    fn visit_entry(&mut self, entry: &DirEntry, path: &Path) -> io::Result<()> {
        let mut kind = entry.file_type()?;
        if kind.is_symlink() {
            let target = fs::canonicalize(entry.path())?;
            kind = fs::metadata(&target)?.file_type();
            if kind.is_file() {
                self.linked_files.push(target);
            }
        }

        if kind.is_file() {
            self.listing.files.push(path.into());
        } else if kind.is_dir() {
            self.visit_folder(path)?;
        }
        Ok(())
    }
}
