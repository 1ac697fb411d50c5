//! Formats of sound, and of films with sound, that are not read. They are refused by name, and
//! never copied out of a folder or an archive, where a copy would pass for converted.

use memchr::memmem;

use crate::model::entry::StartTest;
use crate::shared::binary::has_at;

/// A format of sound that is recognised but not read.
pub(crate) struct UnreadSound {
    /// The words that complete "the input is …".
    pub description: &'static str,
    /// Whether an input that begins with these bytes is of this format, and holds sound.
    pub matches: StartTest,
    /// The extensions, in lower case, that promise sound whatever the content is.
    pub extensions: &'static [&'static str],
    /// The extensions of films, which may be silent. Only their content shows sound.
    pub film_extensions: &'static [&'static str],
}

const fn sound(
    description: &'static str,
    extensions: &'static [&'static str],
    matches: StartTest,
) -> UnreadSound {
    UnreadSound {
        description,
        matches,
        extensions,
        film_extensions: &[],
    }
}

const fn film(
    description: &'static str,
    film_extensions: &'static [&'static str],
    matches: StartTest,
) -> UnreadSound {
    UnreadSound {
        description,
        matches,
        extensions: &[],
        film_extensions,
    }
}

/// Every format of sound that is recognised but not read.
pub(crate) const UNREAD_SOUND: &[UnreadSound] = &[
    UnreadSound {
        film_extensions: &["wmv", "asf"],
        ..sound("WMA or WMV", &["wma"], |start| {
            start.starts_with(b"\x30\x26\xb2\x75\x8e\x66\xcf\x11")
        })
    },
    sound("WavPack", &["wv"], |start| is_binary(start, b"wvpk")),
    sound("AMR", &["amr", "awb"], |start| start.starts_with(b"#!AMR")),
    sound("SILK", &["silk"], |start| {
        start.starts_with(b"#!SILK") || start.starts_with(b"\x02#!SILK")
    }),
    sound("Monkey's Audio", &["ape"], |start| {
        is_binary(start, b"MAC ")
    }),
    sound("Musepack", &["mpc"], |start| {
        is_binary(start, b"MPCK") || is_binary(start, b"MP+")
    }),
    sound("True Audio", &["tta"], |start| is_binary(start, b"TTA1")),
    sound("TAK", &["tak"], |start| is_binary(start, b"tBaK")),
    sound("OptimFROG", &["ofr", "ofs"], |start| {
        is_binary(start, b"OFR ")
    }),
    sound("Shorten", &["shn"], |start| is_binary(start, b"ajkg")),
    sound("DSD", &["dsf", "dff"], |start| {
        is_binary(start, b"DSD ") || is_binary(start, b"FRM8")
    }),
    sound("AC-3", &["ac3", "eac3", "ec3"], |start| {
        has_repeated_sync(start, b"\x0b\x77")
    }),
    sound("DTS", &["dts"], |start| {
        start.starts_with(b"\x7f\xfe\x80\x01")
    }),
    sound("TrueHD or MLP", &["thd", "mlp"], |start| {
        has_at(start, 4, b"\xf8\x72\x6f")
    }),
    sound("AAC in ADIF", &["adif"], |start| is_binary(start, b"ADIF")),
    sound("AAC in LOAS", &["loas", "latm"], has_loas_frames),
    sound("Creative Voice", &["voc"], |start| {
        start.starts_with(b"Creative Voice File\x1a")
    }),
    sound("IFF 8SVX", &["8svx"], |start| {
        start.starts_with(b"FORM") && (has_at(start, 8, b"8SVX") || has_at(start, 8, b"16SV"))
    }),
    sound("IRCAM", &["ircam"], |start| {
        matches!(
            start,
            [0x64, 0xa3, 1..=4, 0, ..] | [0, 1..=4, 0xa3, 0x64, ..]
        )
    }),
    sound("QCP or xWMA", &["qcp", "xwma"], |start| {
        is_riff(start, b"QLCM") || is_riff(start, b"XWMA")
    }),
    sound("Codec 2", &[], |start| start.starts_with(b"\xc0\xde\xc2")),
    sound("Sony OpenMG", &["oma", "aa3"], |start| {
        is_binary(start, b"ea3\x03")
    }),
    sound("DSS dictation", &["dss", "ds2"], |start| {
        matches!(start, [2 | 3, b'd', b's', b's' | b'2', ..])
    }),
    sound("headerless telephone audio", TELEPHONE_EXTENSIONS, |_| {
        false
    }),
    UnreadSound {
        film_extensions: &["rm", "rmvb"],
        ..sound("RealMedia", &["ra"], |start| {
            start.starts_with(b".RMF\0") || start.starts_with(b".ra\xfd")
        })
    },
    film("AVI", &["avi"], |start| {
        is_riff(start, b"AVI ") && !is_silent_avi(start)
    }),
    film("Flash Video", &["flv"], |start| {
        const HAS_AUDIO: u8 = 0x04;
        matches!(start, [b'F', b'L', b'V', 1, flags, ..] if flags & HAS_AUDIO != 0)
    }),
    film(
        "an MPEG transport stream",
        &["ts", "mts", "m2ts"],
        is_transport_stream,
    ),
    film("an MPEG program stream", &["mpg", "mpeg", "vob"], |start| {
        start.starts_with(b"\0\0\x01\xba")
    }),
    film("MXF", &["mxf"], |start| {
        start.starts_with(b"\x06\x0e\x2b\x34\x02\x05\x01\x01\x0d\x01\x02")
    }),
];

/// Nothing in these files shows their format.
const TELEPHONE_EXTENSIONS: &[&str] = &["gsm", "g722", "g726", "g729", "ulaw", "alaw", "vox"];

/// Whether `start` begins with the letters of `magic`, and is no text that begins with them too.
fn is_binary(start: &[u8], magic: &[u8]) -> bool {
    const HEADER_BYTES: usize = 64;

    let is_control = |byte: &u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
    start.starts_with(magic) && start.iter().take(HEADER_BYTES).any(is_control)
}

fn is_riff(start: &[u8], form_type: &[u8]) -> bool {
    start.starts_with(b"RIFF") && has_at(start, 8, form_type)
}

/// Whether the main header of an AVI file counts one stream, and that is video.
fn is_silent_avi(start: &[u8]) -> bool {
    const STREAM_COUNT_OFFSET: usize = 56;

    has_at(start, STREAM_COUNT_OFFSET, &1_u32.to_le_bytes())
        && memmem::find(start, b"vids").is_some()
}

/// Whether `start` begins with `sync`, and has it twice more, as frames of up to 4 KiB do.
fn has_repeated_sync(start: &[u8], sync: &[u8]) -> bool {
    start.starts_with(sync) && memmem::find_iter(start, sync).nth(2).is_some()
}

/// Whether `start` is a chain of frames that each have 11 bits of sync and 13 of size.
fn has_loas_frames(start: &[u8]) -> bool {
    const FRAMES: usize = 3;
    const HEADER_BYTES: usize = 3;

    let mut offset = 0;
    for _ in 0..FRAMES {
        let Some(&[0x56, high @ 0xe0..=0xff, low, ..]) = start.get(offset..) else {
            return false;
        };
        offset += HEADER_BYTES + usize::from(u16::from_be_bytes([high & 0x1f, low]));
    }
    true
}

/// Whether `start` is packets of 188 bytes that begin with `G` (ISO 13818-1). Cameras and discs
/// put a time of four bytes before each.
fn is_transport_stream(start: &[u8]) -> bool {
    const PACKET_BYTES: usize = 188;
    const PACKETS: usize = 5;

    [0, 4].into_iter().any(|prefix| {
        let stride = prefix + PACKET_BYTES;
        (0..PACKETS).all(|index| has_at(start, prefix + index * stride, b"G"))
            && is_binary(&start[prefix..], b"G")
    })
}
