//! The files of a folder and of all folders in it, or the objects below a prefix.

use std::collections::{BTreeSet, HashSet};
use std::fs::{self, DirEntry};
use std::io;
use std::path::{Path, PathBuf};

use crate::bucket::ListedObject;
use crate::fault::store_error;
use crate::hidden::{OWN_FOLDER, is_hidden_name};
use crate::object::ObjectPlace;

/// What a folder holds, by paths within it, in the order of their names. Links are followed.
#[derive(Debug, Default)]
pub struct Listing {
    /// The folder itself, as the empty path, and every folder in it.
    pub folders: Vec<PathBuf>,
    /// The regular files.
    pub files: Vec<PathBuf>,
    /// Of a prefix, what the store tells of each of `files`, in the same order.
    pub objects: Vec<ListedObject>,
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

impl Listing {
    /// The listing of these `objects` below `prefix`.
    pub fn of_objects(prefix: &ObjectPlace, objects: Vec<ListedObject>) -> Self {
        let mut listing = Self::default();
        let mut folders = BTreeSet::new();
        for object in objects {
            let path = PathBuf::from(&object.name);
            if let Err(error) = prefix.check_name(&object.name) {
                listing.unreadable.push(UnreadableEntry { path, error });
                continue;
            }
            folders.extend(path.ancestors().skip(1).map(PathBuf::from));
            listing.files.push(path);
            listing.objects.push(object);
        }
        listing.folders.extend(folders);
        listing
    }
}

/// The objects below `prefix`, without those below `output` if that lies within. It is an error if
/// there are none or more than `most`, or if mirroring them could overwrite one.
pub fn list_objects(
    prefix: &ObjectPlace,
    output: Option<&ObjectPlace>,
    most: usize,
) -> io::Result<Vec<ListedObject>> {
    let input_url = prefix.url();
    let output_url = output.map(ObjectPlace::url);
    let inner_output = output_url.filter(|url| input_url.contains(url));
    let mut overlaps_output = output_url == Some(input_url);

    let mut objects = Vec::new();
    prefix.list("", |object| {
        if inner_output.is_some_and(|url| url.contains(&input_url.join(&object.name))) {
            return !overlaps_output;
        }
        // An output that encloses the input mirrors `in/in/a` onto `in/a`.
        if let (Some(url), None) = (output_url, inner_output) {
            overlaps_output |= input_url.contains(&url.join(&object.name));
        }
        objects.push(object);
        objects.len() <= most
    })?;

    if overlaps_output {
        let message =
            "the output holds the input, which is never overwritten: choose another prefix";
        return Err(store_error(io::ErrorKind::InvalidInput, message));
    }
    if objects.is_empty() {
        let message = "there is no object below this prefix: check its name";
        return Err(store_error(io::ErrorKind::NotFound, message));
    }
    if objects.len() > most {
        let message = format!(
            "there are more than {most} objects below this prefix: convert longer prefixes one by \
             one, or raise --memory"
        );
        return Err(store_error(io::ErrorKind::OutOfMemory, message));
    }
    Ok(objects)
}

/// Lists `root`. The folder `output` must exist, and is left out if it lies within. It is `None`
/// where the output is not on this machine.
pub(crate) fn list_directory(root: &Path, output: Option<&Path>) -> io::Result<Listing> {
    let real_output = output.map(fs::canonicalize).transpose()?;
    let mut walk = FolderWalk {
        root,
        listing: Listing::default(),
        barred: Vec::from_iter(real_output.clone()),
        real_folders: HashSet::new(),
        linked_files: Vec::new(),
    };
    walk.visit_folder(Path::new(""))?;
    let (Some(output), Some(real_output)) = (output, real_output) else {
        return Ok(walk.listing);
    };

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
            // What an earlier run has left for itself is no part of the data.
            let name = entry.file_name();
            if is_hidden_name(&name) || name == OWN_FOLDER {
                continue;
            }

            let path = folder.join(name);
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
