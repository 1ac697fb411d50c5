//! Describes a file of sound whose samples are one run of plain numbers.

use polyrate_core::Rate;
use polyrate_storage::Data;

use super::coding::StoredType;
use super::read::{Ending, PcmReader};
use crate::error::Result;
use crate::model::header::{Header, interleaved_spec};
use crate::model::note::Note;
use crate::model::options::ReadOptions;
use crate::shared::binary::ByteOrder;
use crate::shared::refusal::damaged;

/// What a file's header says of its samples.
pub(crate) struct PcmSound {
    /// The format, as a message names it.
    pub name: &'static str,
    pub stored: StoredType,
    pub byte_order: ByteOrder,
    pub channels: u64,
    pub hertz: f64,
    /// Where the first sample lies.
    pub offset: u64,
    /// The bytes of all samples; `None` for all that follow, as in a file written to a pipe.
    pub size: Option<u64>,
}

impl PcmSound {
    /// The header of the file `data`, which must hold all the samples that it promises.
    pub fn describe(self, data: Data<'_>, options: &ReadOptions) -> Result<Header> {
        let Self {
            channels, hertz, ..
        } = self;
        // By way of its shortest decimal, so that a rate such as 22254.54 is read exactly.
        let rate = match hertz.to_string().parse::<Rate>() {
            Ok(rate) if (1..=u64::from(u16::MAX)).contains(&channels) => rate,
            _ => {
                let reason = format!("it says {channels} channels at {hertz:e} Hz");
                return Err(damaged(self.name, reason));
            }
        };

        let frame_size = channels * self.stored.size();
        let present = data.size().saturating_sub(self.offset);
        let count = FrameCount::find(self.name, self.size, present, frame_size, options)?;

        let spec = interleaved_spec(self.stored.dtype, count.length, channels as usize)?
            .with_rate(rate)
            .with_audio(true);
        let reader = PcmReader {
            stored: self.stored,
            byte_order: self.byte_order,
            offset: self.offset,
            size: Some(count.length * frame_size),
            frame_size,
            ending: Ending::Chunks,
        };

        let mut header = Header::new(spec, reader);
        header.notes.extend(count.note);
        Ok(header)
    }
}

/// The whole frames in a file.
pub(crate) struct FrameCount {
    pub length: u64,
    /// The note for a truncated file that is kept.
    pub note: Option<Note>,
}

impl FrameCount {
    /// Holds the `stated` bytes of samples, if any are stated, against those that are `present`.
    pub fn find(
        name: &str,
        stated: Option<u64>,
        present: u64,
        frame_size: u64,
        options: &ReadOptions,
    ) -> Result<Self> {
        let length = stated.unwrap_or(present).min(present) / frame_size;
        let cut = match stated {
            Some(stated) if length < stated / frame_size => {
                format!("its header promises {stated} bytes of samples, but there are {present}")
            }
            None if !Ending::Chunks.allows(present, frame_size) => {
                format!("its {present} bytes of samples end within a frame of {frame_size}")
            }
            _ => return Ok(Self { length, note: None }),
        };
        let note = Some(options.keep_truncated(name, cut)?);
        Ok(Self { length, note })
    }
}
