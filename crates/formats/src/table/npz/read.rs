//! Lists the arrays of an `.npz`, and reads each as NPY.

use std::io::BufReader;
use std::sync::Arc;

use polyrate_storage::{Data, Pipe};
use zip::{CompressionMethod, ZipArchive};

use super::error::from_zip;
use super::packing::Packing;
use crate::error::{Result, shown};
use crate::fail;
use crate::model::header::{Header, Reader, Samples};
use crate::model::member::{Member, MemberKind, VisitMember, check_member_count};
use crate::table::npy;

/// Deflate gains at most this much (zlib's technical notes), so a larger claim is false.
const MAX_DEFLATE_RATIO: u64 = 1032;

/// Small, because the listing jumps from one member's header to the next.
const LISTING_BUFFER: usize = 512;

pub(super) fn list_members(data: Data<'_>, visit: VisitMember<'_>) -> Result<()> {
    let reader = BufReader::with_capacity(LISTING_BUFFER, data.reader());
    let mut archive = ZipArchive::new(reader).map_err(from_zip)?;
    check_member_count(archive.len())?;

    for index in 0..archive.len() {
        let file = archive.by_index_raw(index).map_err(from_zip)?;
        let name = file.name().map_err(from_zip)?.as_bytes().to_vec();
        check_name(&name)?;

        let is_deflated = file.compression() == CompressionMethod::DEFLATE;
        let is_stored = file.compression() == CompressionMethod::STORE;
        if file.encrypted() || !(is_deflated || is_stored) {
            fail!(
                Unsupported,
                "member {} is neither stored nor deflated: write it with numpy.savez",
                shown(&name)
            );
        }

        let offset = file.data_start().unwrap_or(u64::MAX);
        let packed_size = file.compressed_size();
        let max_ratio = if is_deflated { MAX_DEFLATE_RATIO } else { 1 };
        let is_present = data.part(offset, packed_size).size() == packed_size;
        if !is_present || file.size() / max_ratio > packed_size {
            fail!(
                Input,
                "the .npz archive is truncated or damaged at member {}",
                shown(&name)
            );
        }

        let content = offset..offset + packed_size;
        visit(Member {
            name,
            kind: MemberKind::File,
            unpacked_size: file.size(),
            record: content.clone(),
            content,
            detail: Box::new(Packing {
                is_deflated,
                checksum: file.crc32(),
            }),
        })?;
    }
    Ok(())
}

/// Refuses a member that is no array, with a remedy for what the archive seems to be.
fn check_name(name: &[u8]) -> Result<()> {
    if name.ends_with(b".npy") {
        return Ok(());
    }

    let is_spreadsheet = matches!(name, b"[Content_Types].xml" | b"mimetype")
        || name.starts_with(b"xl/")
        || name.starts_with(b"_rels");
    let remedy = if is_spreadsheet {
        "save a spreadsheet as CSV"
    } else {
        "send audio clips as .tar"
    };
    fail!(
        Unsupported,
        "the zip archive is no .npz, as member {} is not .npy: {remedy}",
        shown(name)
    )
}

pub(super) fn read_member(member: &Member, packed: Data<'_>) -> Result<Header> {
    let packing: Packing = *member.detail()?;
    let mut content = Pipe::new(packing.unpack(packed), Some(member.unpacked_size));
    if content.read_at(0, npy::MAGIC.len())? != npy::MAGIC {
        fail!(
            Input,
            "it is not an NPY array: write the archive with numpy.savez"
        );
    }

    let header = npy::read_header(&mut content)?;
    let reader = PackedReader {
        packing,
        array: header.reader,
    };
    Ok(Header::new(header.spec, reader))
}

/// Reads an array through its packing, so that even a stored one has its checksum compared.
#[derive(Debug)]
struct PackedReader {
    packing: Packing,
    array: Arc<dyn Reader>,
}

impl Reader for PackedReader {
    fn samples<'a>(&self, packed: Data<'a>) -> Result<Box<dyn Samples + 'a>> {
        let content = self.packing.unpack(packed);
        self.array.samples_from_pipe(Box::new(content))
    }

    fn cost_per_sample(&self) -> f64 {
        self.array.cost_per_sample()
    }
}
