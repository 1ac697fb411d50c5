//! Describes a `.bin` by its `.meta`.

use polyrate_core::{Dtype, Rate};
use polyrate_storage::Data;

use super::meta::{Meta, bad_meta};
use crate::error::Result;
use crate::model::header::Header;
use crate::model::iq::SampleType;
use crate::model::note::{Note, NoteKind};
use crate::model::options::ReadOptions;
use crate::shared::binary::ByteOrder;
use crate::shared::headerless::{HeaderlessSamples, MAX_CHANNELS};

const NAME: &str = "SpikeGLX";

pub(super) fn read_header(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let meta = Meta::parse(options.sidecar.as_deref().unwrap_or_default());
    let device = meta.device()?;
    let rate: Rate = meta.required(device.rate)?;
    let channels: u64 = meta.required("nSavedChans")?;
    if !(1..=MAX_CHANNELS).contains(&channels) {
        return Err(bad_meta(format_args!("has nSavedChans={channels}")));
    }

    let size_note = check_size(&meta, data.size(), options)?;
    let samples = HeaderlessSamples {
        name: NAME,
        doubt: "",
        sample_type: SampleType::Plain(Dtype::Int16),
        byte_order: ByteOrder::Little,
        channels,
        size: Some(data.size()),
    };
    samples.check_agrees(options)?;
    let mut header = samples.describe(options)?;
    header.spec = header.spec.with_rate(rate);
    header.notes.extend(size_note);

    let channels = channels as usize;
    for entry in meta.channel_map(channels).unwrap_or_default() {
        let (name, _) = entry.split_once(';').unwrap_or((entry, ""));
        header.metadata.channel_names.push(name.into());
    }
    match meta.counts()? {
        Some(counts) => {
            let words: usize = counts.iter().rev().take(device.digital_kinds).sum();
            header.metadata.states = (channels - words..channels).collect();
        }
        None => {
            let text = format!(
                "its .meta has no {}, so every channel is filtered: name any sync word in `hold`",
                device.counts
            );
            header.notes.push(Note::new(NoteKind::Reading, text));
        }
    }

    header.metadata.attach(meta);
    Ok(header)
}

/// Holds the size that the `.meta` states against the true one. While SpikeGLX records, and after a
/// crash, it states none.
fn check_size(meta: &Meta, size: u64, options: &ReadOptions) -> Result<Option<Note>> {
    let Some(stated) = meta.value::<u64>("fileSizeBytes")? else {
        return Ok(None);
    };
    let finding = format!("its .meta states {stated} bytes, but there are {size}");
    if size < stated {
        return options.keep_truncated(NAME, finding).map(Some);
    }
    if size > stated {
        let text = format!("{finding}, and all were read");
        return Ok(Some(Note::new(NoteKind::Reading, text)));
    }
    Ok(None)
}
