//! What a container hands over: its packets, their codec, and which samples are the signal.

use std::ops::Range;

use polyrate_storage::Data;

use crate::error::Result;
use crate::model::note::{Note, NoteKind};
use crate::shared::codec::interface::Codec;
use crate::shared::codec::setup::CodecSetup;
use crate::shared::refusal::cut_before_samples;

/// The most bytes in a packet, or in a header that is read whole. Real ones of sound are far
/// shorter, so more than this is damage.
pub(crate) const MAX_PACKET_BYTES: u64 = 16 << 20;

/// The packets of one stream of sound, still compressed.
pub(crate) trait Packets {
    /// The next packet, or `None` where the file ends, even if that is too soon.
    fn next(&mut self) -> Result<Option<&[u8]>>;
}

/// Finds the first packet of a stream again, given the whole file.
type OpenPackets = dyn for<'a> Fn(Data<'a>) -> Result<Box<dyn Packets + 'a>> + Send + Sync;

/// Packets that one decoder takes from the first to the last. A file has several such streams if
/// it is several files that have been joined.
pub(crate) struct PacketStream {
    pub(super) codec: Box<dyn Codec>,
    pub(super) open: Box<OpenPackets>,
    /// The decoded samples that are the signal, in rising order. None is empty.
    pub(super) kept: Vec<Range<u64>>,
}

impl PacketStream {
    /// The stream of the packets that `open` finds. Of their samples, those in the ranges `kept`
    /// are the signal. The ranges must rise, and those that are empty are passed over.
    pub fn new(
        codec: Box<dyn Codec>,
        kept: impl IntoIterator<Item = Range<u64>>,
        open: impl for<'a> Fn(Data<'a>) -> Result<Box<dyn Packets + 'a>> + Send + Sync + 'static,
    ) -> Self {
        Self {
            codec,
            open: Box::new(open),
            kept: kept.into_iter().filter(|range| !range.is_empty()).collect(),
        }
    }

    /// The samples of each channel that are kept.
    pub fn length(&self) -> u64 {
        self.kept.iter().map(|range| range.end - range.start).sum()
    }
}

/// What a pass over all packets has found.
pub(crate) struct CountedPackets {
    pub codec: Box<dyn Codec>,
    /// The samples of each channel that they decode to.
    pub length: u64,
    /// Those of the last packet alone.
    pub last_packet_length: u64,
}

/// Counts the samples in `packets`, of a file of the format `name`.
pub(crate) fn count_samples(
    name: &str,
    setup: CodecSetup,
    packets: &mut dyn Packets,
) -> Result<CountedPackets> {
    let first_packet = packets.next()?.ok_or_else(|| cut_before_samples(name))?;
    let mut codec = setup.into_codec(first_packet)?;

    let mut last_packet_length = codec.count_samples(first_packet)?;
    let mut length = last_packet_length;
    while let Some(packet) = packets.next()? {
        last_packet_length = codec.count_samples(packet)?;
        length += last_packet_length;
    }
    Ok(CountedPackets {
        codec,
        length,
        last_packet_length,
    })
}

/// The note for a file with `count` tracks of sound, if that is more than the one that is read.
pub(crate) fn note_on_tracks(count: usize) -> Option<Note> {
    if count <= 1 {
        return None;
    }
    let text = format!(
        "only the main one of its {count} tracks of sound was read: take out another as with \
         `ffmpeg -i FILE -map 0:a:1 out.wav`"
    );
    Some(Note::new(NoteKind::Reading, text))
}

/// The samples in `ticks` of a clock with `ticks_per_second`, to the nearest.
pub(crate) fn rescale(ticks: u64, ticks_per_second: u64, hertz: u64) -> u64 {
    let ticks_per_second = u128::from(ticks_per_second.max(1));
    let samples = (u128::from(ticks) * u128::from(hertz) + ticks_per_second / 2) / ticks_per_second;
    u64::try_from(samples).unwrap_or(u64::MAX)
}
