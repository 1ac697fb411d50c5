//! Reads the header of a file that holds one signal, in any format.

use std::io::Read;

use polyrate_storage::{Data, Pipe};

use crate::detect::{InputFormat, doubt_headerless, doubt_headerless_pipe};
use crate::error::Result;
use crate::fail;
use crate::model::entry::Reading;
use crate::model::header::Header;
use crate::model::options::ReadOptions;

/// A file of one signal, whose samples have not been read yet.
#[derive(Clone, Debug)]
pub struct SignalFile {
    /// The format that it is in.
    pub format: InputFormat,
    /// What it holds.
    pub header: Header,
}

impl SignalFile {
    /// Detects the format of `data` and describes its signal. Text and compressed audio are
    /// scanned to their end for this, in little memory.
    pub fn read(data: Data<'_>, options: &ReadOptions) -> Result<Self> {
        Self::read_as(InputFormat::detect(data, options)?, data, options)
    }

    /// As [`SignalFile::read`], where the format has been detected already.
    pub fn read_as(format: InputFormat, mut data: Data<'_>, options: &ReadOptions) -> Result<Self> {
        // First, as a recording's size rarely suits the declaration, which would hide the cause.
        let mut doubt = None;
        if format.0.probe.declaration.is_some() {
            doubt = doubt_headerless(data)?;
        }

        let mut header = match format.0.reading {
            Reading::OnePass(read) => read(&mut data, options)?,
            Reading::AnyOrder(read) => read(data, options)?,
            Reading::Archive(_) => fail!(
                Unsupported,
                "found {format} where one signal should be: unpack it first"
            ),
        };
        header.notes.extend(doubt);
        Ok(Self { format, header })
    }

    /// Describes the signal in `pipe` from its first bytes, if its format can be read in one pass.
    pub fn read_pipe(pipe: &mut Pipe<impl Read>, options: &ReadOptions) -> Result<Option<Self>> {
        let Some(format) = InputFormat::detect_early(pipe, options)? else {
            return Ok(None);
        };
        match format.0.reading {
            // How much of a file there is to keep, only its end tells.
            Reading::OnePass(_) if options.keeps_truncated() => Ok(None),
            Reading::OnePass(read) => {
                let mut header = read(pipe, options)?;
                if format.0.probe.declaration.is_some() {
                    header.notes.extend(doubt_headerless_pipe(pipe)?);
                }
                Ok(Some(Self { format, header }))
            }
            Reading::AnyOrder(_) | Reading::Archive(_) => Ok(None),
        }
    }
}

/// The bytes to put before an input that begins with `start`, in an aligned buffer, so that
/// [`Header::load`] can borrow its samples. Many files hold them at an odd offset.
pub fn alignment_padding(start: &[u8]) -> usize {
    const ALIGNMENT: u64 = align_of::<f64>() as u64;

    let mut pipe = Pipe::new(start, None);
    if let Ok(Some(file)) = SignalFile::read_pipe(&mut pipe, &ReadOptions::default())
        && let Some(offset) = file.header.reader.binary_offset()
    {
        return (offset.wrapping_neg() % ALIGNMENT) as usize;
    }
    0
}
