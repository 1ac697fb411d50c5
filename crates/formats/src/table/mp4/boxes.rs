//! The *boxes* of which an MP4 file is made (ISO 14496-12). A box is a size, a type of four
//! letters, and a body of fields or of more boxes. Many bodies begin with a version and flags.

use polyrate_storage::Data;

use crate::error::{Error, Result};
use crate::shared::binary::ByteOrder::Big;
use crate::shared::buffered::BufferedData;
use crate::shared::compressed::packets::MAX_PACKET_BYTES;
use crate::shared::refusal::damaged;

pub(super) const NAME: &str = "MP4";

/// The bytes of a version and flags.
pub(super) const VERSION_BYTES: u64 = 4;

const HEADER_BYTES: usize = 8;
/// The header of a box whose size, of eight bytes, follows its type.
const LONG_HEADER_BYTES: usize = 16;
const TO_THE_END: u64 = 0;
const HAS_LONG_SIZE: u64 = 1;

/// One box.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mp4Box<'a> {
    pub kind: [u8; 4],
    /// Where its header begins, in the data that it was found in.
    pub offset: u64,
    pub body: Data<'a>,
    /// Whether that data ends before the box does.
    pub is_cut: bool,
}

/// The boxes that follow each other in some data.
pub(super) struct Boxes<'a> {
    data: Data<'a>,
    offset: u64,
}

impl<'a> Boxes<'a> {
    pub fn new(data: Data<'a>) -> Self {
        Self { data, offset: 0 }
    }

    /// The next box, or `None` where nothing follows that could be one.
    pub fn next(&mut self) -> Result<Option<Mp4Box<'a>>> {
        let offset = self.offset;
        let header = self.data.read_at(offset, LONG_HEADER_BYTES)?;
        let Some(&[s0, s1, s2, s3, k0, k1, k2, k3]) = header.first_chunk::<HEADER_BYTES>() else {
            return Ok(None);
        };

        let mut header_size = HEADER_BYTES as u64;
        let size = match Big.read(&[s0, s1, s2, s3]) {
            TO_THE_END => self.data.size() - offset,
            HAS_LONG_SIZE => {
                header_size = LONG_HEADER_BYTES as u64;
                Big.read(&header[HEADER_BYTES..])
            }
            size => size,
        };
        let Some(body_size) = size.checked_sub(header_size) else {
            return Ok(None);
        };

        self.offset = offset.saturating_add(size);
        Ok(Some(Mp4Box {
            kind: [k0, k1, k2, k3],
            offset,
            body: self.data.part(offset + header_size, body_size),
            is_cut: self.offset > self.data.size(),
        }))
    }

    /// The next box of type `kind`.
    pub fn find(&mut self, kind: &[u8; 4]) -> Result<Option<Mp4Box<'a>>> {
        while let Some(found) = self.next()? {
            if found.kind == *kind {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// Whether some bytes are left over after the latest box.
    pub fn has_rest(&self) -> bool {
        self.offset < self.data.size()
    }
}

impl<'a> Mp4Box<'a> {
    /// The boxes in its body.
    pub fn children(&self) -> Boxes<'a> {
        Boxes::new(self.body)
    }

    /// The same box without the first `count` bytes of its body, which are fields.
    pub fn after(self, count: u64) -> Self {
        let body = self.body.skip(count);
        Self { body, ..self }
    }

    /// The box that is reached through the types of `path`, if there is one.
    pub fn find(self, path: &[&[u8; 4]]) -> Result<Option<Self>> {
        let mut found = self;
        for kind in path {
            match found.children().find(kind)? {
                Some(child) => found = child,
                None => return Ok(None),
            }
        }
        Ok(Some(found))
    }

    /// Its first child of type `kind`, which it must have.
    pub fn child(self, kind: &[u8; 4]) -> Result<Self> {
        let missing = || damaged(NAME, format_args!("a `{}` is missing", kind.escape_ascii()));
        self.children().find(kind)?.ok_or_else(missing)
    }

    /// The number in the `width` bytes at `offset` in its body.
    pub fn number(&self, offset: u64, width: usize) -> Result<u64> {
        let bytes = self.body.read_at(offset, width)?;
        if bytes.len() < width {
            return Err(self.too_short());
        }
        Ok(Big.read(&bytes))
    }

    /// The bytes of a time or a duration, which depend on its version.
    pub fn time_width(&self) -> Result<usize> {
        Ok(if self.number(0, 1)? == 0 { 4 } else { 8 })
    }

    /// The field that follows the times of creation and of change: a track's id in `tkhd`, and the
    /// ticks a second in `mvhd` and `mdhd`.
    pub fn number_after_times(&self) -> Result<u64> {
        self.number(VERSION_BYTES + 2 * self.time_width()? as u64, 4)
    }

    /// Its body, which is a codec's setup or some other short thing.
    pub fn bytes(&self) -> Result<Vec<u8>> {
        Ok(self
            .body
            .read_at(0, MAX_PACKET_BYTES as usize)?
            .into_owned())
    }

    /// Reads its body as a run of numbers, from after its version and flags.
    pub fn numbers(self) -> BoxNumbers<'a> {
        BoxNumbers {
            of: self,
            input: BufferedData::new(self.body),
            offset: VERSION_BYTES,
        }
    }

    fn too_short(&self) -> Error {
        let kind = self.kind.escape_ascii();
        damaged(NAME, format_args!("a `{kind}` is too short"))
    }
}

/// The numbers of a box, one after the other. A table of any length is read in little memory.
pub(super) struct BoxNumbers<'a> {
    of: Mp4Box<'a>,
    input: BufferedData<'a>,
    offset: u64,
}

impl BoxNumbers<'_> {
    /// The next number, of `width` bytes.
    pub fn take(&mut self, width: usize) -> Result<u64> {
        let bytes = self.input.read(self.offset, width)?;
        if bytes.len() < width {
            return Err(self.of.too_short());
        }
        self.offset += width as u64;
        Ok(Big.read(bytes))
    }

    /// The next number, of four bytes, if `flags` has the `flag` that announces it.
    pub fn take_if(&mut self, flags: u64, flag: u64) -> Result<Option<u64>> {
        if flags & flag == 0 {
            return Ok(None);
        }
        self.take(4).map(Some)
    }
}
