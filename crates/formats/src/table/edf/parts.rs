//! The evenly sampled signals in a file: each group of signals with one rate, in each run of
//! records.

use polyrate_core::{Dtype, Rate, Spec};
use polyrate_storage::Data;

use super::fields::Flavour;
use super::records::RecordGrid;
use super::samples::{SignalsReader, StoredSignal};
use super::timeline::RecordRun;
use crate::error::Result;
use crate::fail;
use crate::model::header::{Header, Parts, Reader, Samples, interleaved_spec};

/// The channels that are read of a file.
#[derive(Debug)]
pub(super) struct EdfParts {
    pub flavour: Flavour,
    pub grid: RecordGrid,
    /// The records in a second.
    pub record_rate: Rate,
    pub dtype: Dtype,
    pub channels: Vec<StoredSignal>,
    pub groups: Vec<Vec<usize>>,
    pub runs: Vec<RecordRun>,
}

/// The `channels` that have the same rate, as indices.
pub(super) fn group_by_rate(channels: &[StoredSignal]) -> Vec<Vec<usize>> {
    let rate = |channel: &usize| channels[*channel].samples_per_record;
    let mut indices: Vec<usize> = (0..channels.len()).collect();
    indices.sort_by_key(rate);
    let groups = indices.chunk_by(|one, other| rate(one) == rate(other));
    groups.rev().map(<[usize]>::to_vec).collect()
}

impl EdfParts {
    fn spec(&self, samples_per_record: u64, records: u64, channels: usize) -> Result<Spec> {
        let (records_in_span, seconds) = self.record_rate.to_fraction();
        let samples = records_in_span * u128::from(samples_per_record);
        let spec = interleaved_spec(self.dtype, records * samples_per_record, channels)?;
        Ok(spec.with_rate(Rate::fraction(samples, seconds)?))
    }

    /// The header of all channels in all records.
    pub fn into_header(self) -> Result<Header> {
        if self.groups.len() == 1 && self.runs.len() == 1 {
            return self.part(0, 0);
        }

        let fastest = self.channels[self.groups[0][0]].samples_per_record;
        let spec = self.spec(fastest, self.grid.count, self.channels.len())?;
        let mut header = Header::new(spec, OnlyInParts);
        header.parts = Some(std::sync::Arc::new(self));
        Ok(header)
    }
}

impl Parts for EdfParts {
    fn groups(&self) -> &[Vec<usize>] {
        &self.groups
    }

    fn part(&self, group: usize, stretch: usize) -> Result<Header> {
        let channels = &self.groups[group];
        let reader = SignalsReader {
            flavour: self.flavour,
            grid: self.grid,
            records: self.runs[stretch].records.clone(),
            signals: channels.iter().map(|&index| self.channels[index]).collect(),
            dtype: self.dtype,
        };
        let records = reader.records.end - reader.records.start;
        let spec = self.spec(reader.samples_per_record(), records, channels.len())?;
        Ok(Header::new(spec, reader))
    }
}

/// The reader of a recording that is not one signal.
#[derive(Debug)]
struct OnlyInParts;

impl Reader for OnlyInParts {
    fn samples<'a>(&self, _data: Data<'a>) -> Result<Box<dyn Samples + 'a>> {
        fail!(
            Input,
            "the recording has several rates or gaps, where one signal should be: convert it first"
        )
    }
}
