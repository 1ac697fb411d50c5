//! What a table's reader attaches to the metadata, so that a writer can make one like it.

use std::sync::Arc;

use polyrate_core::{Dtype, Rate};

use super::labels::Labels;
use super::time::style::DateStyle;
use crate::error::Result;
use crate::fail;
use crate::model::clock::Clock;
use crate::model::writer::WriteTarget;

/// Which column of the input each part of the signal has come from.
#[derive(Clone, Debug, Default)]
pub(crate) struct TableSchema {
    /// The time that the samples were placed by, and then any others that keep pace with it.
    pub times: Vec<TimeField>,
    pub channels: Vec<ChannelField>,
}

/// A time that is written anew for every row.
#[derive(Clone, Debug)]
pub(crate) struct TimeField {
    /// The input's column, if it had one for this.
    pub column: Option<usize>,
    /// One name for each column: two where the date and the time of day are apart.
    pub names: Vec<Vec<u8>>,
    /// The time of the first row.
    pub clock: Clock,
    pub date_style: DateStyle,
}

#[derive(Clone, Debug)]
pub(crate) struct ChannelField {
    pub column: usize,
    /// For a column of text: what its samples stand for.
    pub labels: Option<Arc<Labels>>,
}

impl TimeField {
    /// For a clock that no column has given.
    pub fn of_clock(clock: Clock) -> Self {
        Self {
            column: None,
            names: vec![b"time".into()],
            clock,
            date_style: DateStyle::Iso,
        }
    }
}

impl TableSchema {
    /// The schema of the output. The clocks are those of its first row. It has no channels if those
    /// of `target` are not a table's.
    pub fn of_output(target: &WriteTarget<'_>) -> Result<Self> {
        let metadata = target.metadata;
        let mut schema: Self = metadata.detail().cloned().unwrap_or_default();
        if schema.channels.len() != target.channels {
            schema.channels.clear();
        }
        for labels in schema
            .channels
            .iter()
            .filter_map(|channel| channel.labels.as_ref())
        {
            check_codes_fit(labels, target.spec.dtype())?;
        }

        match (metadata.clock, schema.times.first()) {
            (None, _) => schema.times.clear(),
            (Some(clock), None) => schema.times.push(TimeField::of_clock(clock)),
            (Some(clock), Some(main)) => {
                // An operation may have moved the first sample, and the other times move with it.
                let shift = clock.origin.saturating_sub(main.clock.origin);
                for time in &mut schema.times {
                    let own_shift = clock.scale.unit().convert(shift, time.clock.scale.unit());
                    time.clock.origin = time.clock.origin.saturating_add(own_shift.unwrap_or(0));
                }
            }
        }
        Ok(schema)
    }

    /// The labels of the output's `channel`, if it is one of text.
    pub fn labels(&self, channel: usize) -> Option<&Arc<Labels>> {
        self.channels.get(channel)?.labels.as_ref()
    }
}

/// The memory that the labels of `channels` take.
pub(crate) fn label_memory(channels: &[ChannelField]) -> u64 {
    let labels = channels
        .iter()
        .filter_map(|channel| channel.labels.as_ref());
    labels.map(|labels| labels.memory()).sum()
}

/// The rate by which the times of `target` are counted.
pub(crate) fn rate_for_times(target: &WriteTarget<'_>) -> Result<Rate> {
    match target.spec.rate() {
        Some(rate) => Ok(rate),
        None => fail!(
            Parameter,
            "a single row shows no rate, so the output's times are unknown: set `input_rate`"
        ),
    }
}

fn check_codes_fit(labels: &Labels, dtype: Dtype) -> Result<()> {
    let value_bits = 8 * dtype.size() as u32 - 1;
    let count = labels.texts().len();
    if count as u64 >> value_bits != 0 {
        fail!(
            Parameter,
            "{dtype} cannot tell a column's {count} different texts apart: set `dtype=int32`, or \
             leave the column out with `columns`"
        );
    }
    Ok(())
}
