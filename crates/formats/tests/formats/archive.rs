use std::io::{Cursor, Read, Write};

use polyrate_formats::{Archive, ArchiveWriter, Data, Options, members};
use zip::CompressionMethod;
use zip::write::SimpleFileOptions;

use crate::exercise::exercise;
use crate::{npy, wav};

pub fn npz(method: CompressionMethod) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for name in ["b.npy", "a.npy"] {
        zip.start_file(
            name,
            SimpleFileOptions::default().compression_method(method),
        )
        .unwrap();
        zip.write_all(&npy::example()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn long_name() -> String {
    format!("{}/clip.wav", "folder".repeat(30))
}

/// A clip with a long name, a label and the attributes that macOS adds, with one closing block.
pub fn tar() -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, content) in [
        (&*long_name(), &wav::example()[..]),
        ("a.txt", b"label"),
        ("._a.wav", b"\0\x05\x16\x07"),
    ] {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        header.set_mode(0o640);
        builder.append_data(&mut header, name, content).unwrap();
    }
    let bytes = builder.into_inner().unwrap();
    bytes[..bytes.len() - 512].into()
}

/// The archive with `new` in the place of every clip.
fn replaced(archive: Archive, bytes: &[u8], finish: bool) -> Vec<u8> {
    let (data, mut out) = (Data::memory(bytes), Vec::new());
    let mut writer = ArchiveWriter::new(archive, &mut out);
    for member in members(archive, data).unwrap() {
        match member.header(data).unwrap() {
            Some(_) => writer
                .add(&member, 3, |out| Ok(out.write_all(b"new")?))
                .unwrap(),
            None => writer.copy(&member, data).unwrap(),
        }
    }
    if finish {
        writer.finish().unwrap()
    } else {
        drop(writer)
    }
    out
}

#[test]
fn tar_members_keep_their_names_order_and_mode() {
    let bytes = replaced(Archive::Tar, &tar(), true);
    let mut found = Vec::new();
    for entry in tar::Archive::new(&bytes[..]).entries().unwrap() {
        let (mut entry, mut content) = (entry.unwrap(), String::new());
        entry.read_to_string(&mut content).unwrap();
        assert_eq!(entry.header().mode().unwrap(), 0o640);
        found.push(format!("{}: {content}", entry.path().unwrap().display()));
    }
    assert_eq!(
        found,
        [
            &format!("{}: new", long_name()),
            "a.txt: label",
            "._a.wav: \0\x05\x16\x07"
        ]
    );
}

#[test]
fn an_npz_is_whole_only_once_it_is_finished() {
    let input = npz(CompressionMethod::DEFLATE);
    let zip = zip::ZipArchive::new(Cursor::new(replaced(Archive::Npz, &input, true))).unwrap();
    assert_eq!(
        zip.index_for_name("b.npy").zip(zip.index_for_name("a.npy")),
        Some((0, 1))
    );
    assert!(zip::ZipArchive::new(Cursor::new(replaced(Archive::Npz, &input, false))).is_err());
}

#[test]
fn a_changed_sample_in_an_npz_fails_its_checksum() {
    let mut bytes = npz(CompressionMethod::STORE);
    let at = bytes
        .windows(4)
        .position(|window| window == [0xff, 0xfe, 0, 3])
        .unwrap();
    bytes[at] = 0;
    assert!(
        exercise(&bytes, &Options::default())
            .unwrap_err()
            .to_string()
            .contains("checksum")
    );
}
