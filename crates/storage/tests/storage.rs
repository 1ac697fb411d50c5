//! Reading by position, committing, and listing, on a real file system.

use std::fs;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use polyrate_storage::{Data, Input, Opened, Pipe, Place};

fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect()
}

#[test]
fn a_file_reads_like_memory_and_keeps_its_first_size() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("digits");
    fs::write(&path, "0123456789").unwrap();
    let Ok(Opened::Whole(input @ Input::File(_))) = Place::Path(path.clone()).open() else {
        panic!("a regular file can be read in any order");
    };
    let input = input.measure().unwrap();
    fs::write(&path, "0123456789 and more").unwrap();

    for data in [input.data(), Data::memory(b"0123456789")] {
        assert_eq!(*data.read_at(8, 5).unwrap(), *b"89");
        assert_eq!(*data.part(2, 5).skip(1).read_at(1, 9).unwrap(), *b"456");
        assert!(data.read_at(u64::MAX, 1).unwrap().is_empty());
    }
}

#[test]
fn a_pipe_gives_again_what_has_been_looked_at() {
    let mut pipe = Pipe::new(&b"0123456789"[..], None);
    assert_eq!(pipe.read_at(4, 2).unwrap(), b"45");
    assert_eq!(pipe.read_at(0, 2).unwrap(), b"01");

    let mut whole = String::new();
    pipe.rewind().read_to_string(&mut whole).unwrap();
    assert_eq!(whole, "0123456789");
}

#[test]
fn an_output_replaces_the_old_file_only_when_it_is_committed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    fs::write(&path, "old").unwrap();
    let place = Place::Path(path.clone());

    let mut abandoned = place.create().unwrap();
    abandoned.write_all(b"lost").unwrap();
    drop(abandoned);
    assert_eq!(names_in(folder.path()), ["out"]);

    let mut draft = place.create().unwrap();
    draft.write_all(b"???, whole").unwrap();
    draft.overwrite_start(b"new").unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"old");

    draft.commit().unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"new, whole");
    assert_eq!(names_in(folder.path()), ["out"]);
}

#[test]
fn a_listing_is_sorted_and_leaves_out_the_output() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["in/z", "in/deep/a", "in/out/earlier"] {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, "").unwrap();
    }
    let input = Place::Path(folder.path().join("in"));

    let listing = input.list(&input.join(Path::new("out"))).unwrap();
    assert_eq!(listing.files, ["deep/a", "z"].map(PathBuf::from));
    assert!(!listing.overlaps_output);
    assert!(input.list(&input).unwrap().overlaps_output);
}
