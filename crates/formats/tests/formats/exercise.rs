//! What must hold for any bytes at all. The fuzz targets share this file.

use std::io::Write;

use polyrate_formats::{
    ArchiveWriter, Content, Data, Encoder, Format, Header, Options, Pipe, Result, members,
};

/// Larger signals are only described, since a few bytes of an archive can promise gigabytes.
const MOST: usize = 1 << 22;

fn in_blocks(
    header: &Header,
    mut samples: Box<dyn polyrate_formats::Samples + '_>,
) -> Result<Vec<u8>> {
    let (mut all, mut block) = (Vec::new(), vec![0; 37 * header.spec.dtype().size()]);
    loop {
        let count = samples.read(&mut block)?;
        all.extend(&block[..count]);
        if count < block.len() {
            return Ok(all);
        }
    }
}

/// Checks that blocks equal the whole, and that every format writes the signal within its stated size.
fn signal(header: &Header, data: Data<'_>) -> Result<Vec<u8>> {
    if header.spec.bytes() > MOST {
        return Ok(Vec::new());
    }
    let whole = header.load(data)?;
    assert!(in_blocks(header, header.samples(data)?)? == whole.as_bytes());
    for &format in Format::ALL {
        let Ok(mut encoder) = Encoder::new(format, &header.spec, &header.labels) else {
            continue;
        };
        if encoder.size() <= MOST as u64 {
            let arranged = encoder.arrange(whole.clone())?;
            let body = encoder.encode(arranged.as_bytes(), &mut Vec::new()).len();
            assert!((encoder.head().len() + body + encoder.tail().len()) as u64 <= encoder.size());
        }
    }
    Ok(whole.as_bytes().to_vec())
}

/// Reads `bytes` in every way there is, and returns their samples.
pub fn exercise(bytes: &[u8], options: &Options) -> Result<Vec<u8>> {
    let (data, mut pipe) = (Data::memory(bytes), Pipe::new(bytes, None));
    polyrate_formats::is_signal(data);
    if let Ok(Some(header)) = Header::read_pipe(&mut pipe, options) {
        let _ = header
            .samples_from(pipe.rewind())
            .and_then(|samples| in_blocks(&header, samples));
    }
    let Content::Archive(archive) = Content::of(data, options)? else {
        return signal(&Header::read(data, options)?, data);
    };
    let (mut all, mut out) = (Vec::new(), Vec::new());
    let mut writer = ArchiveWriter::new(archive, &mut out);
    for member in members(archive, data)? {
        match member.header(data)? {
            Some(header) => {
                all.extend(signal(&header, member.data(data))?);
                writer.add(&member, 1, |out: &mut dyn Write| Ok(out.write_all(b"x")?))?;
            }
            None => writer.copy(&member, data)?,
        }
    }
    writer.finish().map(|()| all)
}
