//! An archive of clips, answered in kind and in the same order.

use std::collections::HashSet;
use std::io::Write;

use polyrate_core::{Control, Progress};
use polyrate_engine::Engine;
use polyrate_formats::{
    Archive, ArchiveWriter, Data, Format, Header, Member, Result, fail, members, shown,
};

use super::clip::{BUFFERS, Clip, values};
use super::stream::Blocks;
use super::{Cost, Error, Limits, Request, Summary, timed};
use crate::size::Size;

/// The most bytes of samples, and the most members, that go through the engine together.
const GROUP_BYTES: u64 = 32 << 20;
const GROUP_MEMBERS: usize = 1024;
/// The memory that a member takes while it waits, and the archive's own bytes for it.
const PER_MEMBER: u64 = 2048;

struct Entry {
    member: Member,
    /// Plans are made again when their turn comes, since each may hold the user's taps.
    clip: Option<Header>,
    blocks: Option<Blocks>,
    held: u64,
}

pub(super) struct Batch {
    archive: Archive,
    request: Request,
    entries: Vec<Entry>,
    clips: usize,
    group_bytes: u64,
    pub cost: Cost,
    pub summary: Summary,
}

fn in_member(member: &Member) -> impl FnOnce(Error) -> Error {
    |error| error.within(format_args!("member {}", shown(&member.name)))
}

impl Batch {
    pub fn new(
        engine: &Engine,
        request: Request,
        archive: Archive,
        data: Data<'_>,
        limits: &Limits,
    ) -> Result<Self> {
        match (archive, request.format) {
            (_, None | Some(Format::Npy)) | (Archive::Tar, Some(Format::Wav)) => {}
            (_, Some(format)) => fail!(
                Parameter,
                "a batch is answered in kind, and clips in .{} cannot be {format}: leave `format` out",
                archive.extension()
            ),
        }
        let members = members(archive, data)?;
        let unpacked = members
            .iter()
            .fold(0u64, |total, member| total.saturating_add(member.unpacked));
        if unpacked > limits.max_input {
            let (unpacked, limit) = (Size(unpacked), Size(limits.max_input));
            fail!(
                Limit,
                "the archive unpacks to {unpacked}, past the limit of {limit} (--max-body): send fewer clips"
            );
        }
        let index = members
            .iter()
            .map(|member| PER_MEMBER + 2 * member.name.len() as u64)
            .sum::<u64>();
        let Some(memory) = limits.memory.checked_sub(index + BUFFERS) else {
            let (count, limit) = (members.len(), Size(limits.memory));
            fail!(
                Limit,
                "{count} members are past the limit of {limit} of memory (--memory): send fewer at a time"
            );
        };
        let mut batch = Self {
            archive,
            request,
            entries: Vec::with_capacity(members.len()),
            clips: 0,
            group_bytes: GROUP_BYTES.min(memory / 4),
            cost: Cost {
                output_bytes: index + 1024,
                ..Cost::default()
            },
            summary: Summary::new(archive.media_type(), archive.extension()),
        };
        let each = Limits {
            memory: memory - batch.group_bytes,
            stream_above: batch.group_bytes,
            ..*limits
        };
        for member in members {
            let mut entry = Entry {
                member,
                clip: None,
                blocks: None,
                held: 0,
            };
            batch
                .admit(engine, &mut entry, data, &each)
                .map_err(in_member(&entry.member))?;
            batch.entries.push(entry);
        }
        if batch.clips == 0 && !batch.entries.is_empty() {
            fail!(
                Input,
                "none of the archive's {} members is audio or .npy: nothing would change",
                batch.entries.len()
            );
        }
        batch.rename()?;
        let cost = &mut batch.cost;
        limits.check_output(cost.output_bytes)?;
        let held = batch
            .entries
            .iter()
            .fold(0u64, |total, entry| total.saturating_add(entry.held));
        cost.memory += index + BUFFERS + held.min(batch.group_bytes);
        cost.streamed = cost.output_bytes
            > limits
                .stream_above
                .min(limits.memory.saturating_sub(cost.memory));
        cost.memory += if cost.streamed { 0 } else { cost.output_bytes };
        Ok(batch)
    }

    fn clip(&self, header: &Header) -> Result<Clip> {
        Clip::new(
            header.clone(),
            self.request.operation.clone(),
            self.request.format.unwrap_or(header.format),
        )
    }

    /// Plans one member and adds it to the totals.
    fn admit(
        &mut self,
        engine: &Engine,
        entry: &mut Entry,
        data: Data<'_>,
        limits: &Limits,
    ) -> Result<()> {
        let Some(header) = entry.member.header(data)? else {
            self.cost.output_bytes += entry.member.copied_bytes();
            return Ok(());
        };
        let (clip, data) = (self.clip(&header)?, entry.member.data(data));
        let (cost, blocks) = clip.cost(engine, data, limits)?;
        (entry.clip, entry.blocks, entry.held) = (Some(header), blocks, clip.held_bytes(data));
        let (own, first) = (clip.summary(), self.clips == 0);
        self.clips += 1;
        self.summary.rate = own.rate.filter(|_| first || own.rate == self.summary.rate);
        self.summary.dtype = own
            .dtype
            .filter(|_| first || own.dtype == self.summary.dtype);
        self.summary.samples = self.summary.samples.saturating_add(own.samples);
        self.cost.output_bytes = self.cost.output_bytes.saturating_add(cost.output_bytes);
        self.cost.memory = self.cost.memory.max(cost.memory);
        self.cost.multiply_adds += cost.multiply_adds;
        Ok(())
    }

    /// Members keep their names, unless `format` was asked for: then clips get its extension.
    fn rename(&mut self) -> Result<()> {
        let Some(format) = self.request.format.filter(|_| self.archive == Archive::Tar) else {
            return Ok(());
        };
        let mut names: HashSet<_> = self
            .entries
            .iter()
            .map(|entry| entry.member.name.clone())
            .collect();
        let linked = self.entries.iter().any(|entry| entry.member.is_link());
        for Entry { member, .. } in self.entries.iter_mut().filter(|entry| entry.clip.is_some()) {
            let end = member
                .name
                .iter()
                .rposition(|byte| matches!(byte, b'.' | b'/'));
            let stem = end
                .filter(|&end| member.name[end] == b'.')
                .map_or(&member.name[..], |end| &member.name[..end]);
            let name = [stem, b".", format.name().as_bytes()].concat();
            if name != member.name && (linked || !names.insert(name.clone())) {
                let (old, new) = (shown(&member.name), shown(&name));
                let why = if linked {
                    "the archive has links to keep"
                } else {
                    "that name is taken"
                };
                fail!(
                    Input,
                    "member {old} cannot become {new}, as {why}: leave `format` out"
                );
            }
            member.name = name;
        }
        Ok(())
    }

    /// The entries at the start of `rest` that go through the engine together.
    fn group<'a>(&self, rest: &'a [Entry]) -> &'a [Entry] {
        let mut held = 0u64;
        let fits = |entry: &&Entry| {
            held = held.saturating_add(entry.held);
            held <= self.group_bytes && entry.blocks.is_none()
        };
        &rest[..rest
            .iter()
            .take(GROUP_MEMBERS)
            .take_while(fits)
            .count()
            .max(1)]
    }

    pub fn write(
        &self,
        engine: &Engine,
        data: Data<'_>,
        out: &mut dyn Write,
        control: &Control,
        summary: &mut Summary,
    ) -> Result<()> {
        let total = self.summary.samples as usize;
        let (mut rest, mut done) = (&self.entries[..], 0);
        let mut writer = ArchiveWriter::new(self.archive, out);
        while !rest.is_empty() {
            let group = self.group(rest);
            rest = &rest[group.len()..];
            let clips = group.iter().map(|entry| {
                entry
                    .clip
                    .as_ref()
                    .map(|header| self.clip(header))
                    .transpose()
            });
            let clips = clips.collect::<Result<Vec<_>>>()?;
            let whole = group
                .iter()
                .zip(&clips)
                .filter(|(entry, _)| entry.blocks.is_none());
            let whole: Vec<_> = whole
                .filter_map(|(entry, clip)| Some((clip.as_ref()?, entry.member.data(data))))
                .collect();
            // The engine would count its progress from zero, so it gets the caller's control only
            // where the work is long enough to be worth cancelling midway.
            let long = whole
                .iter()
                .map(|(clip, _)| clip.plan.multiply_adds())
                .sum::<f64>()
                > 1e10;
            let inner = if long {
                control.clone()
            } else {
                Control::new()
            };
            let mut outputs = Clip::compute_together(engine, &whole, &inner, summary).into_iter();
            let progress = Progress::start(control, total);
            progress.advance(done)?;
            for (Entry { member, blocks, .. }, clip) in group.iter().zip(&clips) {
                let Some(clip) = clip else {
                    timed(&mut summary.encode, || writer.copy(member, data))?;
                    continue;
                };
                let count = values(clip.plan.output());
                let body = |out: &mut dyn Write| match blocks {
                    Some(blocks) => blocks.pump(
                        clip,
                        engine,
                        &mut *clip.header.samples(member.data(data))?,
                        out,
                        progress,
                        summary,
                    ),
                    None => {
                        clip.write(
                            outputs.next().expect("every clip has an output")?,
                            out,
                            control,
                            summary,
                        )?;
                        Ok(progress.advance(count)?)
                    }
                };
                writer
                    .add(member, clip.encoder.size(), body)
                    .map_err(in_member(member))?;
                done += count;
            }
        }
        writer.finish()
    }
}
