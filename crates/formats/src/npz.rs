//! NumPy's `.npz`: a zip archive of `.npy` files, stored or deflated.

use std::io::{self, Read};

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

use crate::archive::{Record, check_count};
use crate::data::Peek;
use crate::header::Body;
use crate::{Data, Error, ErrorKind, Header, Member, Pipe, Result, fail, npy, shown};

/// How a member's bytes are packed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Packing {
    deflated: bool,
    checksum: u32,
}

pub(crate) fn fault(error: ZipError) -> Error {
    match error {
        ZipError::Io(error)
            if error.raw_os_error().is_some()
                || error.get_ref().is_some_and(|inner| inner.is::<Error>()) =>
        {
            error.into()
        }
        other => Error::new(
            ErrorKind::Input,
            format!("the .npz archive is truncated or damaged ({other})"),
        ),
    }
}

pub(crate) fn members(data: Data<'_>) -> Result<Vec<Member>> {
    let mut archive =
        ZipArchive::new(io::BufReader::with_capacity(512, data.reader())).map_err(fault)?;
    check_count(archive.len())?;
    let mut members = Vec::with_capacity(archive.len());
    for index in 0..archive.len() {
        let file = archive.by_index_raw(index).map_err(fault)?;
        let name = file.name().map_err(fault)?.as_bytes().to_vec();
        if !name.ends_with(b".npy") {
            let remedy = match &name[..] {
                b"[Content_Types].xml"
                | b"mimetype"
                | [b'x', b'l', b'/', ..]
                | [b'_', b'r', b'e', b'l', b's', ..] => "save a spreadsheet as CSV",
                _ => "send audio clips as .tar",
            };
            fail!(
                Unsupported,
                "the zip archive is no .npz, as member {} is not .npy: {remedy}",
                shown(&name)
            );
        }
        let deflated = file.compression() == CompressionMethod::DEFLATE;
        if file.encrypted() || !(deflated || file.compression() == CompressionMethod::STORE) {
            fail!(
                Unsupported,
                "member {} is neither stored nor deflated: write it with numpy.savez",
                shown(&name)
            );
        }
        let (offset, size) = (
            file.data_start().unwrap_or(u64::MAX),
            file.compressed_size(),
        );
        // Deflate gains at most 1032 to 1, so a larger claim is false and deserves no memory.
        if data.part(offset, size).size() < size
            || file.size() / if deflated { 1032 } else { 1 } > size
        {
            fail!(
                Input,
                "the .npz archive is truncated or damaged at member {}",
                shown(&name)
            );
        }
        let record = Record::Npz(Packing {
            deflated,
            checksum: file.crc32(),
        });
        members.push(Member {
            name,
            unpacked: file.size(),
            offset,
            size,
            record,
        });
    }
    Ok(members)
}

pub(crate) fn inspect(data: Data<'_>, packing: Packing, unpacked: u64) -> Result<Header> {
    let mut pipe = Pipe::new(packing.unpack(data), Some(unpacked));
    if *pipe.peek(0, npy::MAGIC.len())? != *npy::MAGIC {
        fail!(
            Input,
            "it is not an NPY array: write the archive with numpy.savez"
        );
    }
    let mut header = npy::inspect(&mut pipe)?;
    if let Body::Stored(stored) = &mut header.body {
        stored.packing = Some(packing);
    }
    Ok(header)
}

impl Packing {
    /// The member's content. Its checksum is compared when the end is read.
    pub fn unpack<'a>(self, data: Data<'a>) -> impl Read + 'a {
        let content: Box<dyn Read> = if self.deflated {
            Box::new(DeflateDecoder::new(data.reader()))
        } else {
            Box::new(data.reader())
        };
        Checked {
            content: CrcReader::new(content),
            checksum: self.checksum,
        }
    }
}

struct Checked<R> {
    content: CrcReader<R>,
    checksum: u32,
}

impl<R: Read> Read for Checked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let damaged = |why| {
            Error::new(
                ErrorKind::Input,
                format!("it is damaged ({why}): get the archive again"),
            )
            .into()
        };
        match self.content.read(buffer) {
            Ok(0) if !buffer.is_empty() && self.content.crc().sum() != self.checksum => {
                Err(damaged("wrong checksum"))
            }
            Err(error) if error.raw_os_error().is_none() => Err(damaged("it does not inflate")),
            other => other,
        }
    }
}
