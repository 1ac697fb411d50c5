//! What must hold for any bytes at all. The fuzzer shares this file.

use std::io::Write;
use std::sync::Arc;

use polyrate_core::Signal;
use polyrate_formats::{
    Archive, ArchiveLimits, Encoder, FileClass, FileSize, Format, Header, InputFormat, Length,
    Member, NewContent, OpenArchive, ReadOptions, Result, Samples, SignalFile, classify, fail,
};
use polyrate_storage::{Data, Input, Pipe};

/// Larger signals are only described, since a few bytes of an archive can promise gigabytes.
const MAX_BYTES: usize = 1 << 22;

/// A prime, so that blocks end within frames.
const SAMPLES_PER_BLOCK: usize = 37;

/// Reads `bytes` in every way there is, and returns their samples.
pub fn exercise(bytes: &[u8], options: &ReadOptions) -> Result<Vec<u8>> {
    let data = Data::memory(bytes);
    let format = InputFormat::detect(data, options)?;
    classify(format!("a.{}", format.name()).as_bytes(), data, options)?;

    // A pipe has no size to hold the header against, so it may fail otherwise or not at all.
    let _ = read_as_pipe(bytes, options);

    match Archive::of(format) {
        Some(archive) => exercise_archive(&open(archive, bytes)?),
        None => exercise_signal(&SignalFile::read_as(format, data, options)?.header, data),
    }
}

/// The samples of `bytes`, if their format can flow through a pipe.
pub fn read_as_pipe(bytes: &[u8], options: &ReadOptions) -> Result<Option<Vec<u8>>> {
    let mut pipe = Pipe::new(bytes, None);
    let Some(SignalFile { header, .. }) = SignalFile::read_pipe(&mut pipe, options)? else {
        return Ok(None);
    };
    let samples = header.samples_from_pipe(pipe.rewind())?;
    read_in_blocks(&header, samples).map(Some)
}

fn read_in_blocks(header: &Header, mut samples: Box<dyn Samples + '_>) -> Result<Vec<u8>> {
    let mut all = Vec::new();
    let mut block = vec![0; SAMPLES_PER_BLOCK * header.spec.dtype().size()];
    loop {
        let count = samples.read(&mut block)?;
        all.extend(&block[..count]);
        if count < block.len() {
            return Ok(all);
        }
    }
}

/// Checks that the blocks equal the whole, and that every format writes the signal.
fn exercise_signal(header: &Header, data: Data<'_>) -> Result<Vec<u8>> {
    if header.spec.bytes() > MAX_BYTES {
        return Ok(Vec::new());
    }

    if let Some(parts) = &header.parts {
        let mut samples = Vec::new();
        for stretch in 0..header.metadata.stretches.len().max(1) {
            for group in 0..parts.groups().len() {
                samples.extend(exercise_signal(&parts.part(group, stretch)?, data)?);
            }
        }
        return Ok(samples);
    }

    let whole = header.load(data)?;
    assert!(read_in_blocks(header, header.samples(data)?)? == whole.as_bytes());

    for &format in Format::ALL {
        if let Ok(encoder) = Encoder::new(format, &header.spec, &header.metadata)
            && encoder.size().bound() <= MAX_BYTES as u64
        {
            match check_size(encoder, whole.clone()) {
                // Only the samples show whether these can hold them: they have no NaN.
                Err(_) if format.has_records() => {}
                outcome => outcome?,
            }
        }
    }
    Ok(whole.as_bytes().to_vec())
}

/// Checks that `encoder` writes as many bytes as it foretold.
fn check_size(mut encoder: Encoder, signal: Signal<'_>) -> Result<()> {
    let size = encoder.size();
    let signal = encoder.arrange(signal)?;

    let mut written = encoder.start(Length::Known)?.len();
    written += encoder.encode(signal.as_bytes(), &mut Vec::new())?.len();
    written += encoder.finish()?.tail.len();

    match size {
        FileSize::Exact(size) => assert_eq!(written as u64, size),
        FileSize::AtMost(size) => assert!(written as u64 <= size),
    }
    Ok(())
}

/// Holds an archive to [`MAX_BYTES`], in memory and unpacked alike.
struct SmallLimits;

impl ArchiveLimits for SmallLimits {
    fn check_unpacked(&self, bytes: u64) -> Result<()> {
        if bytes > MAX_BYTES as u64 {
            fail!(Limit, "{bytes} bytes are past the limit");
        }
        Ok(())
    }

    fn check_buffer(&self, bytes: u64) -> Result<()> {
        self.check_unpacked(bytes)
    }
}

pub fn open(kind: Archive, bytes: &[u8]) -> Result<OpenArchive> {
    let input = Input::Bytes(bytes.to_vec().into()).measure()?;
    kind.open(input, Arc::new(SmallLimits))
}

/// The sound or the array in `member`, if it is one.
pub fn clip_in(archive: &OpenArchive, member: &Member) -> Result<Option<SignalFile>> {
    let options = ReadOptions::default();
    match archive.classify(member, &options)? {
        Some(class @ (FileClass::Sound | FileClass::Array)) => {
            archive.read_clip(member, class, &options).map(Some)
        }
        Some(_) | None => Ok(None),
    }
}

/// Exercises every clip, and writes an archive with other content in their places.
fn exercise_archive(archive: &OpenArchive) -> Result<Vec<u8>> {
    let mut samples = Vec::new();
    let mut out = Vec::new();
    let mut writer = archive.create(&mut out)?;

    archive.visit_members(&mut |member| {
        let Some(clip) = clip_in(archive, &member)? else {
            return writer.copy(&member);
        };
        samples.extend(exercise_signal(&clip.header, archive.content(&member))?);
        let new = NewContent {
            size: FileSize::Exact(1),
            extension: "wav",
            rate: clip.header.spec.rate(),
        };
        let content = |out: &mut dyn Write| Ok(out.write_all(b"x").map(|()| None)?);
        writer.add(&member, new, Box::new(content))
    })?;
    writer.finish()?;
    Ok(samples)
}
