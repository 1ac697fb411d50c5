//! Archives that other crates make, and read again.

use std::io::{Cursor, Read, Write};
use std::sync::Arc;

use flate2::Compression;
use flate2::write::GzEncoder;
use parquet::data_type::ByteArrayType;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use polyrate_formats::{Archive, ArchiveWriter, FileSize, NewContent, OpenArchive, ReadOptions};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::exercise::{clip_in, exercise, open};
use crate::{npy, wav};

/// Two arrays, whose names are not in alphabetical order.
pub fn npz(method: CompressionMethod) -> Vec<u8> {
    let options = SimpleFileOptions::default().compression_method(method);
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for name in ["b.npy", "a.npy"] {
        zip.start_file(name, options).unwrap();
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

    let mut bytes = builder.into_inner().unwrap();
    bytes.truncate(bytes.len() - 512);
    bytes
}

pub fn tar_gz() -> Vec<u8> {
    let mut gzip = GzEncoder::new(Vec::new(), Compression::default());
    gzip.write_all(&tar()).unwrap();
    gzip.finish().unwrap()
}

/// A deflated clip and a stored label.
pub fn zip() -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, method, content) in [
        ("a.wav", CompressionMethod::DEFLATE, &wav::example()[..]),
        ("a.txt", CompressionMethod::STORE, b"label"),
    ] {
        let options = SimpleFileOptions::default().compression_method(method);
        zip.start_file(name, options).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// One row, with a clip and its path.
pub fn parquet() -> Vec<u8> {
    let schema = "message schema {
        optional group audio { optional binary bytes; optional binary path (STRING); }
    }";
    let schema = Arc::new(parse_message_type(schema).unwrap());
    let mut file = SerializedFileWriter::new(Vec::new(), schema, Arc::default()).unwrap();

    let mut group = file.next_row_group().unwrap();
    for value in [wav::example(), b"a.wav".to_vec()] {
        let mut column = group.next_column().unwrap().unwrap();
        let writer = column.typed::<ByteArrayType>();
        writer
            .write_batch(&[value.into()], Some(&[2]), None)
            .unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    file.into_inner().unwrap()
}

fn opened(extension: &str, bytes: &[u8]) -> OpenArchive {
    open(Archive::from_extension(extension).unwrap(), bytes).unwrap()
}

/// Copies `archive` into `out` with `new` for every clip, and does not finish it.
fn replace_clips<'a>(
    archive: &'a OpenArchive,
    size: FileSize,
    out: &'a mut Vec<u8>,
) -> Box<dyn ArchiveWriter + 'a> {
    let new = NewContent {
        size,
        extension: "wav",
        rate: None,
    };
    // Content of an unknown size is put right by its final head.
    let content = |out: &mut dyn Write| match size {
        FileSize::Exact(_) => Ok(out.write_all(b"new").map(|()| None)?),
        FileSize::AtMost(_) => Ok(out.write_all(b"??w").map(|()| Some(b"ne".to_vec()))?),
    };

    let mut writer = archive.create(out).unwrap();
    let walk = archive.visit_members(&mut |member| match clip_in(archive, &member)? {
        Some(_) => writer.add(&member, new, Box::new(content)),
        None => writer.copy(&member),
    });
    walk.unwrap();
    writer
}

#[test]
fn tar_members_keep_their_names_order_and_mode_whether_or_not_their_size_is_known() {
    for size in [FileSize::Exact(3), FileSize::AtMost(1000)] {
        let mut output = Vec::new();
        replace_clips(&opened("tar", &tar()), size, &mut output)
            .finish()
            .unwrap();

        let mut found = Vec::new();
        for entry in tar::Archive::new(&output[..]).entries().unwrap() {
            let mut entry = entry.unwrap();
            let mut content = String::new();
            entry.read_to_string(&mut content).unwrap();
            assert_eq!(entry.header().mode().unwrap(), 0o640);
            found.push(format!("{}: {content}", entry.path().unwrap().display()));
        }

        let clip = format!("{}: new", long_name());
        assert_eq!(found, [&clip, "a.txt: label", "._a.wav: \0\x05\x16\x07"]);
    }
}

#[test]
fn an_npz_is_whole_only_once_it_is_finished() {
    let input = opened("npz", &npz(CompressionMethod::DEFLATE));
    let size = FileSize::Exact(3);

    let mut finished = Vec::new();
    replace_clips(&input, size, &mut finished).finish().unwrap();
    let zip = ZipArchive::new(Cursor::new(finished)).unwrap();
    assert_eq!(zip.index_for_name("b.npy"), Some(0));
    assert_eq!(zip.index_for_name("a.npy"), Some(1));

    let mut abandoned = Vec::new();
    drop(replace_clips(&input, size, &mut abandoned));
    assert!(ZipArchive::new(Cursor::new(abandoned)).is_err());
}

#[test]
fn a_changed_sample_in_an_npz_fails_its_checksum() {
    let mut bytes = npz(CompressionMethod::STORE);
    let last_samples = [0xff, 0xfe, 0, 3];
    let position = bytes.windows(4).position(|window| window == last_samples);
    bytes[position.unwrap()] = 0;

    let error = exercise(&bytes, &ReadOptions::default()).unwrap_err();
    assert!(error.to_string().contains("checksum"), "{error}");
}
