//! What a file says about its samples, on its way from any reader to any writer.

use std::any::Any;
use std::sync::Arc;

use super::clock::Clock;
use super::iq::IqType;
use super::lineage::Lineage;

/// What a file says about its samples. A reader fills in what it finds, and a writer takes what
/// it has a use for.
///
/// The rate travels in the signal's [`Spec`](polyrate_core::Spec), as operations change it.
#[derive(Clone, Debug, Default)]
pub struct Metadata {
    /// The time of the first sample.
    pub clock: Option<Clock>,
    /// The columns that the time was read from, by their names or else their numbers from 1.
    pub time_columns: Vec<Vec<u8>>,
    /// The line of a text table that has its first sample, from 1.
    pub first_line: Option<u64>,
    /// A name for each channel, or none at all. They are UTF-8 unless the file's code page is
    /// unknown, and then keep their bytes.
    pub channel_names: Vec<Vec<u8>>,
    /// A unit for each channel, or none at all. They are held as the names are, and may be empty.
    pub channel_units: Vec<Vec<u8>>,
    /// The channels that the file says are states, such as a sync word or a status channel, as
    /// indices from 0. The conversion holds them, with a note. A writer finds here all the channels
    /// of the output that were held.
    pub states: Vec<usize>,
    /// The channels that the user's `hold` lists, as indices from 0, from a reader that takes that
    /// parameter itself. The numbers of a table's columns are not those of its channels.
    pub listed_states: Vec<usize>,
    /// The loudspeakers that the channels feed, in rising order of their bits. The bits are those
    /// of Microsoft's `dwChannelMask`, which most audio formats have adopted.
    pub speaker_mask: Option<u32>,
    /// What the file says of the recording as a whole, such as its title, in the file's order.
    pub tags: Vec<Tag>,
    /// Whether a lossy codec made the samples, so that their type says nothing of their depth.
    pub is_lossy: bool,
    /// How complex samples are stored, where they are I/Q pairs.
    pub iq_type: Option<IqType>,
    /// How many annotations the file has, which only its own kind of format holds.
    pub annotations: usize,
    /// How the output comes from the input. The conversion fills it in.
    pub lineage: Lineage,
    /// For channels of different rates, the samples that each has in one instant of the signal.
    /// They follow one another there. It is empty if each has one.
    pub samples_per_frame: Vec<usize>,
    /// For a recording with gaps, the stretches between them. The signal has them end to end.
    pub stretches: Vec<Stretch>,
    /// What only the reader's own format has a use for, at most one value of each type.
    details: Vec<Arc<dyn Any + Send + Sync>>,
}

/// A part of a recording that has no gap.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stretch {
    /// The seconds from the recording's first sample to this one's.
    pub start: f64,
    /// Its length, in instants of the signal.
    pub length: u64,
}

/// A key and its text, as the file spells them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tag {
    /// Such as `TITLE`. It may come more than once.
    pub key: String,
    /// The text.
    pub value: String,
}

impl Metadata {
    /// Keeps what is said of `columns`, which are indices among `channels`, in their order.
    pub fn keep_channels(&mut self, columns: &[usize], channels: usize) {
        for labels in [&mut self.channel_names, &mut self.channel_units] {
            if !labels.is_empty() {
                let kept = columns.iter().map(|&column| labels.get(column).cloned());
                *labels = kept.map(Option::unwrap_or_default).collect();
            }
        }

        // A mask cannot say another order of the loudspeakers, and some of them are no layout.
        if !columns.iter().copied().eq(0..channels) {
            self.speaker_mask = None;
        }
    }

    /// Makes it describe the mean of the channels.
    pub fn merge_channels(&mut self) {
        if self.channel_names.len() > 1 {
            self.channel_names = vec![b"mean".to_vec()];
        }
        self.channel_units.dedup();
        if self.channel_units.len() > 1 {
            self.channel_units.clear();
        }
        self.speaker_mask = None;
    }

    /// Attaches a detail that is private to a format, for its writer to find by its type.
    pub(crate) fn attach<T: Any + Send + Sync>(&mut self, detail: T) {
        self.details.retain(|other| !other.is::<T>());
        self.details.push(Arc::new(detail));
    }

    /// The detail of type `T`, if the reader attached one.
    pub(crate) fn detail<T: Any>(&self) -> Option<&T> {
        self.details.iter().find_map(|detail| detail.downcast_ref())
    }
}
