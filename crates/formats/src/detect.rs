//! Tells an input's format from its content.

use std::fmt;

use crate::data::Peek;
use crate::text::Text;
use crate::{Data, Options, Result, fail, npy};

/// A file of many clips.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Archive {
    /// NumPy's zip of arrays.
    Npz,
    /// A tar file, such as a WebDataset shard.
    Tar,
}

impl Archive {
    /// The extension of such a file.
    pub fn extension(self) -> &'static str {
        if self == Self::Npz { "npz" } else { "tar" }
    }

    /// Its name in HTTP.
    pub fn media_type(self) -> &'static str {
        if self == Self::Npz {
            "application/x-npz"
        } else {
            "application/x-tar"
        }
    }
}

/// A format that is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// NumPy's array file.
    Npy,
    /// WAV in any of its forms.
    Wav,
    /// AIFF and AIFF-C.
    Aiff,
    /// Audio that a decoder reads, by its name.
    Compressed(&'static str),
    /// A nested array, or an object that holds one.
    Json,
    /// A table.
    Csv,
    /// Headerless samples.
    Raw,
    /// Many clips.
    Archive(Archive),
}

impl fmt::Display for Content {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Npy => "NPY",
            Self::Wav => "WAV",
            Self::Aiff => "AIFF",
            Self::Compressed(name) => name,
            Self::Json => "JSON",
            Self::Csv => "CSV",
            Self::Raw => "headerless",
            Self::Archive(Archive::Npz) => "an .npz archive",
            Self::Archive(Archive::Tar) => "a tar archive",
        })
    }
}

const TO_WAV: &str = "convert it first, as with `ffmpeg -i FILE out.wav`";
const UNPACK: &str = "decompress it first";
const EXPORT: &str = "save the samples as NPY or CSV";

/// Formats that people may well send, but that are not read: offset, signature, name and remedy.
const FOREIGN: &[(usize, &[u8], &str, &str)] = &[
    (4, b"ftyp", "MP4 or M4A", TO_WAV),
    (0, b"\x1a\x45\xdf\xa3", "Matroska or WebM", TO_WAV),
    (0, b"\x30\x26\xb2\x75", "WMA", TO_WAV),
    (0, b"riff\x2e\x91", "Wave64", TO_WAV),
    (0, b"caff\0", "CAF", TO_WAV),
    (0, b".snd\0", "Sun audio", TO_WAV),
    (0, b"wvpk", "WavPack", TO_WAV),
    (0, b"NIST_1A", "NIST SPHERE", TO_WAV),
    (0, b"#!AMR", "AMR", TO_WAV),
    (0, b"\x1f\x8b\x08", "compressed with gzip", UNPACK),
    (4, b"1AY&SY", "compressed with bzip2", UNPACK),
    (0, b"\xfd7zXZ", "compressed with xz", UNPACK),
    (0, b"\x28\xb5\x2f\xfd", "compressed with zstd", UNPACK),
    (0, b"\x89HDF", "HDF5", EXPORT),
    (0, b"MATLAB 5.0 MAT", "a MAT-file", EXPORT),
    (0, b"MATLAB 7.3 MAT", "a MAT-file", EXPORT),
    (0, b"PAR1\x15", "Parquet", EXPORT),
    (0, b"\xd0\xcf\x11\xe0", "an Excel workbook", EXPORT),
];

const AUDIO_EXTENSIONS: &str =
    "wav wave rf64 bwf w64 flac mp3 ogg oga opus aif aiff aifc m4a aac wma caf au sph amr wv";

const OTHER_EXTENSIONS: &str =
    "mp4 webm mkv gz tgz bz2 xz zst zip mat h5 hdf5 parquet xls xlsx tsv";

/// The formats whose signature is too long to be met by chance in headerless samples.
fn signed(start: &[u8]) -> Option<Content> {
    let at = |offset: usize, signature: &[u8]| {
        start
            .get(offset..)
            .is_some_and(|rest| rest.starts_with(signature))
    };
    Some(match start.get(..4)? {
        _ if at(0, npy::MAGIC) => Content::Npy,
        b"RIFF" | b"RIFX" | b"RF64" | b"BW64" if at(8, b"WAVE") => Content::Wav,
        b"FORM" if at(8, b"AIFF") || at(8, b"AIFC") => Content::Aiff,
        b"fLaC" if at(5, b"\0\0\x22") => Content::Compressed("FLAC"),
        b"OggS" if at(4, b"\0\x02") => Content::Compressed("Ogg"),
        b"PK\x03\x04" | b"PK\x05\x06" => Content::Archive(Archive::Npz),
        _ => return None,
    })
}

/// Whether a member or file called `name` is audio or NPY, and so must not pass unchanged.
pub fn is_clip(name: &[u8], mut data: Data<'_>) -> Result<bool> {
    let start = data.peek(0, 12)?;
    // macOS puts the attributes of `a.wav` in `._a.wav`.
    if start.starts_with(b"\0\x05\x16\x07") {
        return Ok(false);
    }
    let extension = name
        .rsplit(|byte| *byte == b'.')
        .next()
        .filter(|_| name.contains(&b'.'))
        .unwrap_or_default();
    let named = AUDIO_EXTENSIONS
        .split(' ')
        .chain(["npy"])
        .any(|known| extension.eq_ignore_ascii_case(known.as_bytes()));
    Ok(named || signed(&start).is_some_and(|content| !matches!(content, Content::Archive(_))))
}

/// Whether `extension`, in lower case, promises a format that is not written.
pub fn is_foreign(extension: &str) -> bool {
    AUDIO_EXTENSIONS
        .split(' ')
        .chain(OTHER_EXTENSIONS.split(' '))
        .any(|known| known == extension)
        && crate::Format::from_extension(extension).is_none()
}

/// Whether JSON is meant as a signal, sound or not, rather than as a label or a note beside one.
pub fn is_signal(json: Data<'_>) -> bool {
    crate::json::has_samples(json).unwrap_or(true)
}

/// MP3 has no signature: it is a chain of frames, each of which says where the next begins.
pub(crate) fn is_mp3(start: &[u8]) -> bool {
    fn frame_size(frame: &[u8]) -> Option<usize> {
        let &[
            0xff,
            kind @ (0xfa | 0xfb | 0xf2 | 0xf3 | 0xe2 | 0xe3),
            rates,
            ..,
        ] = frame
        else {
            return None;
        };
        let (kilobits, divisor) = match kind >> 3 & 3 {
            3 => (
                [
                    32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320,
                ],
                1,
            ),
            version => (
                [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
                if version == 2 { 1 } else { 2 },
            ),
        };
        let kilobits = kilobits.get(usize::from(rates >> 4).checked_sub(1)?)?;
        let hertz = [44_100, 48_000, 32_000].get(usize::from(rates >> 2 & 3))?;
        Some(144_000 * divisor * kilobits / hertz + usize::from(rates >> 1 & 1))
    }
    let chain = |at: usize, frames| {
        (0..frames).try_fold(at, |at, _| Some(at + frame_size(start.get(at..)?)?))
    };
    chain(0, 2).is_some() || (0..start.len()).any(|at| chain(at, 4).is_some())
}

fn text_content(data: Data<'_>) -> Result<Option<Content>> {
    let mut text = Text::new(data)?;
    let start = text.ahead()?;
    let start = start[..start.len().min(4096)].trim_ascii();
    if start
        .iter()
        .any(|byte| matches!(byte, 0..=8 | 14..=25 | 28..=31))
    {
        return Ok(None);
    }
    // Notes and a code fence may hide which it is; a table may begin with `[s]` or `[Header]`.
    let mut body = start;
    while body.starts_with(b"//") || body.starts_with(b"```") {
        body = body[memchr::memchr2(b'\n', b'\r', body).unwrap_or(body.len())..].trim_ascii();
    }
    let is_json = match body {
        [b'{', ..] => true,
        [b'[', rest @ ..] => {
            let rest = rest.trim_ascii();
            let literals: [&[u8]; 5] = [b"NaN", b"null", b"Infinity", b"true", b"false"];
            !rest
                .first()
                .is_some_and(|byte| byte.is_ascii_alphabetic() || !byte.is_ascii())
                || literals.iter().any(|word| rest.starts_with(word))
        }
        _ => false,
    };
    Ok(Some(if is_json { Content::Json } else { Content::Csv }))
}

impl Content {
    /// The format of `data`. Options that do not suit it are refused.
    pub fn of(data: Data<'_>, options: &Options) -> Result<Self> {
        let content = match Self::of_pipe(&mut { data }, options)? {
            Some(content) => content,
            None => Self::unsigned(data)?,
        };
        options.check(content).map(|()| content)
    }

    /// The format, if the first bytes or the options settle it.
    pub(crate) fn of_pipe(input: &mut impl Peek, options: &Options) -> Result<Option<Self>> {
        let start = input.peek(0, 12)?;
        if start.is_empty() {
            fail!(
                Input,
                "the input is empty: send the samples, as WAV, NPY, CSV or JSON for example"
            );
        }
        let content = signed(&start).or(options.input_dtype.map(|_| Self::Raw));
        content
            .map(|content| options.check(content).map(|()| content))
            .transpose()
    }

    fn unsigned(data: Data<'_>) -> Result<Self> {
        let mut source = data;
        let start = source.peek(0, 8192)?;
        if crate::tar::is_tar(&start) {
            return Ok(Self::Archive(Archive::Tar));
        }
        if let [b'I', b'D', b'3', 2..=4, ..] = *start {
            return Ok(Self::Compressed("MP3"));
        }
        for (offset, signature, name, remedy) in FOREIGN {
            if start
                .get(*offset..)
                .is_some_and(|rest| rest.starts_with(signature))
            {
                fail!(
                    Unsupported,
                    "the input is {name}, which is not read: {remedy}"
                );
            }
        }
        if start.len() < 12
            && [npy::MAGIC, b"RIFF"]
                .iter()
                .any(|magic| magic.iter().zip(&*start).all(|(a, b)| a == b))
        {
            fail!(
                Input,
                "the input is truncated: it has only {} bytes",
                start.len()
            );
        }
        if is_mp3(&start) {
            return Ok(Self::Compressed("MP3"));
        }
        match text_content(data)? {
            Some(content) => Ok(content),
            None => fail!(
                Unsupported,
                "the input's format is not WAV, FLAC, MP3, Ogg Vorbis, AIFF, NPY, NPZ, tar, JSON or CSV. For \
                 headerless samples, set `input_dtype` and `channels`"
            ),
        }
    }
}
