//! What a zip archive says about one member, in its directory and in the local header.

use std::io::{self, Read};
use std::ops::Range;

use flate2::Crc;
use polyrate_storage::{Data, is_storage_error};

use crate::error::{Error, ErrorKind, Result};
use crate::shared::binary::ByteOrder;

pub(crate) const LOCAL_SIGNATURE: &[u8] = b"PK\x03\x04";
const ENTRY_SIGNATURE: &[u8] = b"PK\x01\x02";
pub(crate) const END_SIGNATURE: &[u8] = b"PK\x05\x06";
pub(super) const ZIP64_END_SIGNATURE: &[u8] = b"PK\x06\x06";
pub(super) const ZIP64_LOCATOR_SIGNATURE: &[u8] = b"PK\x06\x07";

// The methods of packing that are read.
pub(crate) const STORED: u16 = 0;
pub(crate) const DEFLATED: u16 = 8;

// The bits of the flags.
const IS_ENCRYPTED: u16 = 1;
pub(super) const HAS_DESCRIPTOR: u16 = 1 << 3;
pub(super) const HAS_UTF8_NAME: u16 = 1 << 11;

// The versions of the format that a reader needs.
const PLAIN_VERSION: u16 = 20;
pub(super) const ZIP64_VERSION: u16 = 45;

/// In a field of 32 bits, this says that the value is in a zip64 field.
pub(super) const SEE_ZIP64: u64 = u32::MAX as u64;

// The extra fields that are understood.
const ZIP64_FIELD: u16 = 0x0001;
const UNICODE_NAME_FIELD: u16 = 0x7075;

// The fields of an entry of the directory (section 4.3.12).
const MADE_BY: Range<usize> = 4..6;
const FLAGS: Range<usize> = 8..10;
const METHOD: Range<usize> = 10..12;
const MODIFIED: Range<usize> = 12..16;
const CHECKSUM: Range<usize> = 16..20;
const PACKED_SIZE: Range<usize> = 20..24;
const SIZE: Range<usize> = 24..28;
const NAME_SIZE: Range<usize> = 28..30;
const EXTRA_SIZE: Range<usize> = 30..32;
const COMMENT_SIZE: Range<usize> = 32..34;
const ATTRIBUTES: Range<usize> = 38..42;
const LOCAL_OFFSET: Range<usize> = 42..46;

// The last fields of a local header (section 4.3.7).
const LOCAL_NAME_SIZE: Range<usize> = 26..28;
const LOCAL_EXTRA_SIZE: Range<usize> = 28..30;

/// The number in `range` of a record.
pub(super) fn field(record: &[u8], range: Range<usize>) -> u64 {
    ByteOrder::Little.read(&record[range])
}

pub(super) fn damaged(reason: &str) -> Error {
    let message =
        format!("the zip or .npz archive is truncated or damaged ({reason}): get it again");
    Error::new(ErrorKind::Input, message)
}

/// One member, as the directory describes it.
#[derive(Clone, Debug)]
pub(crate) struct ZipEntry {
    pub name: Vec<u8>,
    pub method: u16,
    /// The CRC-32 of the unpacked bytes.
    pub checksum: u32,
    pub packed_size: u64,
    pub size: u64,
    /// Where its local header lies.
    pub(super) local_offset: u64,
    pub(super) flags: u16,
    /// The system that made it, which says what `attributes` mean, and its version of the format.
    made_by: u16,
    attributes: u32,
    /// The time and date, as MS-DOS has them.
    modified: u32,
    /// The extra fields that are passed on unread, such as exact times and owners.
    other_fields: Vec<u8>,
    comment: Vec<u8>,
}

fn read_bytes(directory: &mut impl Read, count: u64) -> Result<Vec<u8>> {
    let mut bytes = vec![0; count as usize];
    directory.read_exact(&mut bytes).map_err(|error| {
        if is_storage_error(&error) {
            error.into()
        } else {
            damaged("its directory ends within an entry")
        }
    })?;
    Ok(bytes)
}

impl ZipEntry {
    /// Reads the next entry of `directory`.
    pub(super) fn read(directory: &mut impl Read) -> Result<Self> {
        let fixed = read_bytes(directory, LOCAL_OFFSET.end as u64)?;
        if !fixed.starts_with(ENTRY_SIGNATURE) {
            return Err(damaged("its directory is not where it should be"));
        }
        let name = read_bytes(directory, field(&fixed, NAME_SIZE))?;
        let extra = read_bytes(directory, field(&fixed, EXTRA_SIZE))?;

        let mut entry = Self {
            name,
            method: field(&fixed, METHOD) as u16,
            checksum: field(&fixed, CHECKSUM) as u32,
            packed_size: field(&fixed, PACKED_SIZE),
            size: field(&fixed, SIZE),
            local_offset: field(&fixed, LOCAL_OFFSET),
            flags: field(&fixed, FLAGS) as u16,
            made_by: field(&fixed, MADE_BY) as u16,
            attributes: field(&fixed, ATTRIBUTES) as u32,
            modified: field(&fixed, MODIFIED) as u32,
            other_fields: Vec::new(),
            comment: read_bytes(directory, field(&fixed, COMMENT_SIZE))?,
        };
        entry.take_extra_fields(&extra);
        Ok(entry)
    }

    /// The entry at `position` of `archive`.
    pub fn read_at(archive: Data<'_>, position: u64) -> Result<Self> {
        /// Enough for most entries in one read.
        const BUFFER: usize = 256;

        let entry = archive.skip(position).reader();
        Self::read(&mut io::BufReader::with_capacity(BUFFER, entry))
    }

    /// Each field is two bytes of its kind, two of its size, and its content.
    fn take_extra_fields(&mut self, mut fields: &[u8]) {
        while let Some((head, rest)) = fields.split_first_chunk::<4>()
            && let Some((content, later)) = rest.split_at_checked(field(head, 2..4) as usize)
        {
            match field(head, 0..2) as u16 {
                ZIP64_FIELD => self.take_zip64_values(content),
                UNICODE_NAME_FIELD => self.take_unicode_name(content),
                _ => self.other_fields.extend([head, content].concat()),
            }
            fields = later;
        }
    }

    /// The field has only those values that did not fit their own.
    fn take_zip64_values(&mut self, content: &[u8]) {
        let (words, _) = content.as_chunks();
        let values = [
            &mut self.size,
            &mut self.packed_size,
            &mut self.local_offset,
        ];
        let too_large = values.into_iter().filter(|value| **value == SEE_ZIP64);
        for (value, word) in too_large.zip(words) {
            *value = u64::from_le_bytes(*word);
        }
    }

    /// The field has a version, the checksum of the name that it stands for, and that in UTF-8.
    fn take_unicode_name(&mut self, content: &[u8]) {
        let mut checksum = Crc::new();
        checksum.update(&self.name);
        if let Some((head, name)) = content.split_first_chunk::<5>()
            && field(head, 1..5) == u64::from(checksum.sum())
            && str::from_utf8(name).is_ok()
        {
            self.name = name.to_vec();
            self.flags |= HAS_UTF8_NAME;
        }
    }

    pub fn is_encrypted(&self) -> bool {
        self.flags & IS_ENCRYPTED != 0
    }

    pub fn is_folder(&self) -> bool {
        self.size == 0 && matches!(self.name.last(), Some(b'/' | b'\\'))
    }

    /// Whether it is a symbolic link. Unix keeps a file's mode in the upper half of the attributes.
    pub fn is_link(&self) -> bool {
        const UNIX: u16 = 3;
        const S_IFMT: u32 = 0o170_000;
        const S_IFLNK: u32 = 0o120_000;

        self.made_by >> 8 == UNIX && (self.attributes >> 16) & S_IFMT == S_IFLNK
    }

    /// Where its packed bytes lie in `archive`.
    pub fn packed_range(&self, archive: Data<'_>) -> Result<Range<u64>> {
        let header = archive.read_at(self.local_offset, LOCAL_EXTRA_SIZE.end)?;
        if header.len() < LOCAL_EXTRA_SIZE.end || !header.starts_with(LOCAL_SIGNATURE) {
            return Err(damaged("a member is not where its directory says"));
        }

        let variable_size = field(&header, LOCAL_NAME_SIZE) + field(&header, LOCAL_EXTRA_SIZE);
        let start = self.local_offset + header.len() as u64 + variable_size;
        if archive.skip(start).size() < self.packed_size {
            return Err(damaged("a member runs past its end"));
        }
        Ok(start..start + self.packed_size)
    }

    /// Its packed bytes in `archive`.
    pub fn packed<'a>(&self, archive: Data<'a>) -> Result<Data<'a>> {
        Ok(archive.part(self.packed_range(archive)?.start, self.packed_size))
    }

    /// About the bytes that it takes in an archive, apart from its name.
    pub fn copied_bytes(&self) -> u64 {
        self.packed_size + (2 * self.other_fields.len() + self.comment.len()) as u64
    }

    pub(super) fn has_zip64_sizes(&self) -> bool {
        self.size.max(self.packed_size) >= SEE_ZIP64
    }

    pub(super) fn local_header(&self) -> Result<Vec<u8>> {
        let mut large_values = Vec::new();
        if self.has_zip64_sizes() {
            large_values.extend([self.size, self.packed_size]);
        }
        let mut extra = zip64_field(&large_values);
        extra.extend(&self.other_fields);

        let mut header = LOCAL_SIGNATURE.to_vec();
        self.append_common_fields(&extra, &mut header)?;
        header.extend(&self.name);
        header.extend(extra);
        Ok(header)
    }

    pub(super) fn directory_entry(&self) -> Result<Vec<u8>> {
        let mut large_values = Vec::new();
        if self.has_zip64_sizes() {
            large_values.extend([self.size, self.packed_size]);
        }
        if self.local_offset >= SEE_ZIP64 {
            large_values.push(self.local_offset);
        }
        let mut extra = zip64_field(&large_values);
        extra.extend(&self.other_fields);

        let mut entry = ENTRY_SIGNATURE.to_vec();
        entry.extend(self.made_by.to_le_bytes());
        self.append_common_fields(&extra, &mut entry)?;
        entry.extend(size_field(&self.comment)?);
        // It is on the first disk, and is not marked as text.
        entry.extend([0; 4]);
        entry.extend(self.attributes.to_le_bytes());
        entry.extend((self.local_offset.min(SEE_ZIP64) as u32).to_le_bytes());
        entry.extend(&self.name);
        entry.extend(extra);
        entry.extend(&self.comment);
        Ok(entry)
    }

    /// The fields that the local header and the directory share.
    fn append_common_fields(&self, extra: &[u8], record: &mut Vec<u8>) -> Result<()> {
        let version = if self.has_zip64_sizes() || self.local_offset >= SEE_ZIP64 {
            ZIP64_VERSION
        } else {
            PLAIN_VERSION
        };
        record.extend(version.to_le_bytes());
        record.extend(self.flags.to_le_bytes());
        record.extend(self.method.to_le_bytes());
        record.extend(self.modified.to_le_bytes());
        record.extend(self.checksum.to_le_bytes());

        for size in [self.packed_size, self.size] {
            let stated = if self.has_zip64_sizes() {
                SEE_ZIP64
            } else {
                size
            };
            record.extend((stated as u32).to_le_bytes());
        }
        record.extend(size_field(&self.name)?);
        record.extend(size_field(extra)?);
        Ok(())
    }
}

/// The size of `bytes`, in the 16 bits that a record has for it.
fn size_field(bytes: &[u8]) -> Result<[u8; 2]> {
    match u16::try_from(bytes.len()) {
        Ok(size) => Ok(size.to_le_bytes()),
        Err(_) => Err(Error::new(
            ErrorKind::Limit,
            "its name or its attributes are past zip's limit of 64 KiB",
        )),
    }
}

/// The extra field for `values`, or nothing if there are none.
fn zip64_field(values: &[u64]) -> Vec<u8> {
    let mut field = Vec::new();
    if !values.is_empty() {
        field.extend(ZIP64_FIELD.to_le_bytes());
        field.extend((size_of_val(values) as u16).to_le_bytes());
        field.extend(values.iter().flat_map(|value| value.to_le_bytes()));
    }
    field
}
