//! Writes the samples as they are, and the input's `.meta` made true for them.

use sha1::{Digest, Sha1};

use super::meta::Meta;
use crate::error::Result;
use crate::fail;
use crate::model::lineage::Lineage;
use crate::model::writer::{FileSize, Length, Trailer, WriteTarget, Writer};

const SAMPLE_BYTES: u64 = 2;

/// The tables that have a heading, and then an entry for each of the first channels that are saved.
const CHANNEL_TABLES: [&str; 3] = ["snsChanMap", "snsGeomMap", "snsShankMap"];

#[derive(Debug)]
struct SpikeGlxWriter {
    /// True but for the checksum.
    meta: Meta,
    size: u64,
    checksum: Sha1,
}

pub(super) fn create_writer(target: &WriteTarget<'_>) -> Result<Box<dyn Writer>> {
    let (Some(meta), Some(rate)) = (target.metadata.detail::<Meta>(), target.spec.rate()) else {
        fail!(Parameter, "SpikeGLX is written only from SpikeGLX");
    };
    let mut meta = meta.clone();
    let lineage = &target.metadata.lineage;
    if lineage.is_mean {
        fail!(
            Parameter,
            "SpikeGLX has no channel that is the mean of others: leave `mono` out, or set \
             `format` to npy"
        );
    }
    if let Some(columns) = &lineage.columns {
        keep_channels(&mut meta, columns)?;
    }

    let size = target.length * target.channels as u64 * SAMPLE_BYTES;
    meta.set(meta.device()?.rate, rate);
    meta.set("fileSizeBytes", size);
    meta.set("fileTimeSecs", target.length as f64 / rate.to_f64());
    if let Some(first) = meta.value("firstSample")? {
        meta.set("firstSample", lineage.first_sample(first));
    }
    move_survey(&mut meta, lineage);
    if let Some(name) = &lineage.output_name {
        rename(&mut meta, name);
    }

    Ok(Box::new(SpikeGlxWriter {
        meta,
        size,
        checksum: Sha1::new(),
    }))
}

/// Makes `meta` describe just the channels `columns`, as SpikeGLX does when it exports some.
fn keep_channels(meta: &mut Meta, columns: &[usize]) -> Result<()> {
    if !columns.is_sorted_by(|earlier, later| earlier < later) {
        fail!(
            Parameter,
            "SpikeGLX holds each channel once, and in the order in which they were acquired: list \
             `columns` in rising order, or set `format` to npy"
        );
    }

    let acquired = acquired_numbers(meta)?;
    let kept: Vec<u32> = columns.iter().map(|&column| acquired[column]).collect();
    meta.set("snsSaveChanSubset", range_list(&kept));

    if let Some(counts) = meta.counts()? {
        let mut first = 0;
        let mut kept_counts = Vec::new();
        for count in counts {
            let before = |end: usize| columns.partition_point(|&column| column < end);
            kept_counts.push((before(first + count) - before(first)).to_string());
            first += count;
        }
        meta.set(meta.device()?.counts, kept_counts.join(","));
    }
    meta.set("nSavedChans", columns.len());

    for key in CHANNEL_TABLES {
        let Some(entries) = meta.table(key) else {
            continue;
        };
        let of_columns = columns.iter().filter_map(|column| entries.get(column + 1));
        let kept = entries.iter().take(1).chain(of_columns);
        let kept: Vec<String> = kept.map(ToString::to_string).collect();
        meta.set_table(key, &kept);
    }
    Ok(())
}

/// The number that each channel of the file had among all that were acquired.
fn acquired_numbers(meta: &Meta) -> Result<Vec<u32>> {
    let channels: usize = meta.required("nSavedChans")?;
    let subset: Option<String> = meta.value("snsSaveChanSubset")?;
    if let Some(numbers) = subset.and_then(|list| parse_range_list(&list, channels)) {
        return Ok(numbers);
    }

    // The subset is `all`. An entry of the map is `name;number:place on the screen`.
    let number_in = |entry: &str| entry.split([';', ':']).nth(1)?.parse().ok();
    let mapped = meta.channel_map(channels);
    let numbers = mapped.and_then(|entries| entries.into_iter().map(number_in).collect());
    Ok(numbers.unwrap_or_else(|| (0..channels as u32).collect()))
}

/// The numbers in a list such as `0:383,768`, if there are `count` of them.
fn parse_range_list(list: &str, count: usize) -> Option<Vec<u32>> {
    let mut numbers = Vec::new();
    for item in list.split(',') {
        let (first, last) = item.split_once([':', '-']).unwrap_or((item, item));
        let range = first.trim().parse::<u32>().ok()?..=last.trim().parse().ok()?;
        numbers.extend(range.take(count + 1 - numbers.len()));
    }
    (numbers.len() == count).then_some(numbers)
}

fn range_list(numbers: &[u32]) -> String {
    let mut items = Vec::new();
    for run in numbers.chunk_by(|&earlier, &later| earlier.checked_add(1) == Some(later)) {
        match run {
            [first, .., last] => items.push(format!("{first}:{last}")),
            _ => items.push(run[0].to_string()),
        }
    }
    items.join(",")
}

/// A survey of the probe's banks lists its changes as `(shank bank start end)`, in samples.
fn move_survey(meta: &mut Meta, lineage: &Lineage) {
    const KEY: &str = "svySBTT";
    const FIRST_SAMPLE_FIELD: usize = 2;

    let Some(entries) = meta.table(KEY) else {
        return;
    };
    let mut moved = Vec::new();
    for entry in entries {
        let mut fields: Vec<String> = entry.split(' ').map(String::from).collect();
        for field in fields.iter_mut().skip(FIRST_SAMPLE_FIELD) {
            if let Ok(sample) = field.parse() {
                *field = lineage.position(sample).ceiling().max(0).to_string();
            }
        }
        moved.push(fields.join(" "));
    }
    meta.set_table(KEY, &moved);
}

/// Sets `fileName`, if the output's `name` has the same stream, such as `.imec0.ap.bin`. Neo and
/// SpikeInterface choose the gain by that key, and fail on a name without a stream.
fn rename(meta: &mut Meta, name: &str) {
    let Some(path) = meta.bytes("fileName").map(String::from_utf8_lossy) else {
        return;
    };
    let old_name = path.rsplit(['/', '\\']).next().unwrap_or_default();
    let stream_start = [".imec", ".nidq", ".obx"]
        .iter()
        .find_map(|device| old_name.find(device));
    let has_same_stream = stream_start.is_none_or(|start| name.ends_with(&old_name[start..]));
    if has_same_stream && old_name != name && !name.contains(char::is_control) {
        meta.set("fileName", name);
    }
}

impl Writer for SpikeGlxWriter {
    fn size(&self) -> FileSize {
        FileSize::Exact(self.size)
    }

    fn start(&mut self, _length: Length) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }

    fn encode<'a>(&mut self, samples: &'a [u8], _scratch: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        self.checksum.update(samples);
        Ok(samples)
    }

    fn is_verbatim(&self) -> bool {
        true
    }

    fn finish(self: Box<Self>) -> Result<Trailer> {
        let mut meta = self.meta;
        meta.set("fileSHA1", format_args!("{:X}", self.checksum.finalize()));
        Ok(Trailer {
            sidecar: Some(meta.to_bytes()),
            ..Trailer::default()
        })
    }
}
