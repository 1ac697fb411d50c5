//! Reads and writes gzip (RFC 1952).

use std::io::{self, BufRead, BufReader, Read, Write};

use flate2::bufread::GzDecoder;
use flate2::write::DeflateEncoder;
use flate2::{Compression, Crc};
use polyrate_storage::{Cursor, Data, is_storage_error};

use crate::error::{Error, ErrorKind};

/// The two bytes of magic, and the code of deflate.
pub(crate) const SIGNATURE: &[u8] = b"\x1f\x8b\x08";
/// The rest of a header that states no name, no time and no system.
const PLAIN_HEADER_REST: &[u8] = b"\0\0\0\0\0\0\xff";

const READ_BUFFER: usize = 1 << 16;

/// The most that a stored block of deflate holds (RFC 1951, section 3.2.4).
const BLOCK_BYTES: usize = u16::MAX as usize;

/// The fastest level that fits a code to its data. Level 1 makes samples larger.
const LEVEL: u32 = 2;

/// Bytes with more bits of entropy than this are stored, as deflate would save under 5% of them.
const MAX_DEFLATED_ENTROPY: f64 = 7.6;
/// The entropy is that of every so many bytes: a prime, so that it meets all bytes of a sample.
const ENTROPY_STRIDE: usize = 7;

/// The content of a gzip file. As with `gunzip`, it may have several parts, and zeros after them.
pub(crate) struct GzipReader<'a> {
    /// The part that is being read, or `None` at the end.
    part: Option<GzDecoder<BufReader<Cursor<'a>>>>,
}

impl<'a> GzipReader<'a> {
    pub fn new(data: Data<'a>) -> Self {
        let packed = BufReader::with_capacity(READ_BUFFER, data.reader());
        Self {
            part: Some(GzDecoder::new(packed)),
        }
    }

    fn read_parts(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(part) = &mut self.part {
            let count = part.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }

            if let Some(mut packed) = self.part.take().map(GzDecoder::into_inner)
                && has_more_than_zeros(&mut packed)?
            {
                self.part = Some(GzDecoder::new(packed));
            }
        }
        Ok(0)
    }
}

/// Passes over zeros, which bsdtar pads its output with, and says whether anything follows.
fn has_more_than_zeros(packed: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let buffered = packed.fill_buf()?;
        let zeros = buffered.iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(!buffered.is_empty());
        }
        packed.consume(zeros);
    }
}

impl Read for GzipReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.read_parts(buffer).map_err(|error| {
            if is_storage_error(&error) {
                return error;
            }
            let message = format!("the gzip file is truncated or damaged ({error}): get it again");
            Error::new(ErrorKind::Input, message).into()
        })
    }
}

/// Writes gzip in one part, since Python's `tarfile` streams no other kind. It stores what would
/// not shrink, such as FLAC, because deflating that takes longer than converting it.
pub(crate) struct GzipWriter<'a> {
    out: &'a mut dyn Write,
    /// The bytes that do not fill a block yet.
    pending: Vec<u8>,
    /// Deflates the blocks since the last stored one, if there are any.
    deflater: Option<DeflateEncoder<Vec<u8>>>,
    checksum: Crc,
}

impl<'a> GzipWriter<'a> {
    pub fn new(out: &'a mut dyn Write) -> io::Result<Self> {
        out.write_all(&[SIGNATURE, PLAIN_HEADER_REST].concat())?;
        Ok(Self {
            out,
            pending: Vec::with_capacity(BLOCK_BYTES),
            deflater: None,
            checksum: Crc::new(),
        })
    }

    /// Ends the file. Without this call it stays visibly incomplete.
    pub fn finish(mut self) -> io::Result<()> {
        const EMPTY_LAST_BLOCK: &[u8] = b"\x03\0";

        self.write_pending()?;
        self.stop_deflating()?;
        self.out.write_all(EMPTY_LAST_BLOCK)?;
        self.out.write_all(&self.checksum.sum().to_le_bytes())?;
        self.out.write_all(&self.checksum.amount().to_le_bytes())
    }

    fn write_pending(&mut self) -> io::Result<()> {
        self.checksum.update(&self.pending);
        if entropy(&self.pending) > MAX_DEFLATED_ENTROPY {
            self.store_pending()?;
        } else {
            self.deflate_pending()?;
        }
        self.pending.clear();
        Ok(())
    }

    fn store_pending(&mut self) -> io::Result<()> {
        const STORED_BLOCK: u8 = 0;

        self.stop_deflating()?;
        let size = self.pending.len() as u16;
        self.out.write_all(&[STORED_BLOCK])?;
        self.out.write_all(&size.to_le_bytes())?;
        self.out.write_all(&(!size).to_le_bytes())?;
        self.out.write_all(&self.pending)
    }

    fn deflate_pending(&mut self) -> io::Result<()> {
        let new_deflater = || DeflateEncoder::new(Vec::new(), Compression::new(LEVEL));
        let deflater = self.deflater.get_or_insert_with(new_deflater);
        deflater.write_all(&self.pending)?;
        self.out.write_all(deflater.get_ref())?;
        deflater.get_mut().clear();
        Ok(())
    }

    /// Ends the deflated blocks at a whole byte. Later ones get a new deflater, since this one
    /// would refer back by distances that leave out the stored bytes.
    fn stop_deflating(&mut self) -> io::Result<()> {
        if let Some(mut deflater) = self.deflater.take() {
            deflater.flush()?;
            self.out.write_all(deflater.get_ref())?;
        }
        Ok(())
    }
}

impl Write for GzipWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.pending.len() == BLOCK_BYTES {
            self.write_pending()?;
        }
        let count = bytes.len().min(BLOCK_BYTES - self.pending.len());
        self.pending.extend(&bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The bits that each of `bytes` would take in the best code for their frequencies.
fn entropy(bytes: &[u8]) -> f64 {
    let mut counts = [0_u32; 256];
    for &byte in bytes.iter().step_by(ENTROPY_STRIDE) {
        counts[usize::from(byte)] += 1;
    }

    let total = bytes.len().div_ceil(ENTROPY_STRIDE) as f64;
    let mut bits = 0.0;
    for count in counts.into_iter().filter(|&count| count > 0) {
        let share = f64::from(count) / total;
        bits -= share * share.log2();
    }
    bits
}
