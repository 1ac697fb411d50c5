//! The formats of instruments that are not read. They are refused by name, because to read one as
//! headerless samples would turn its headers into samples.

use crate::shared::binary::{ByteOrder, has_at};

/// A format of recordings that is recognised but not read.
pub(crate) struct UnreadRecording {
    /// The words that complete "the input is …".
    pub description: &'static str,
    /// A Python package that reads it.
    package: &'static str,
    matches: fn(&[u8]) -> bool,
    /// Its extensions, which no output may have.
    extensions: &'static [&'static str],
}

impl UnreadRecording {
    /// The format of an input that begins with `start`.
    pub fn of(start: &[u8]) -> Option<&'static Self> {
        let mut all = UNREAD_RECORDINGS.iter();
        all.find(|format| (format.matches)(start))
    }

    /// Whether `extension`, in lower case, is that of such a format.
    pub fn has_extension(extension: &str) -> bool {
        let mut all = UNREAD_RECORDINGS.iter();
        all.any(|format| format.extensions.contains(&extension))
    }

    /// What the user can do about it.
    pub fn remedy(&self) -> String {
        format!(
            "read it with {}, save its samples as NPY, and give their rate as `input_rate`",
            self.package
        )
    }
}

const fn unread(
    description: &'static str,
    package: &'static str,
    extensions: &'static [&'static str],
    matches: fn(&[u8]) -> bool,
) -> UnreadRecording {
    UnreadRecording {
        description,
        package,
        matches,
        extensions,
    }
}

const UNREAD_RECORDINGS: &[UnreadRecording] = &[
    // Seismology.
    unread("miniSEED", "ObsPy", &["mseed", "miniseed"], is_miniseed),
    unread("miniSEED 3", "pymseed", &["mseed3"], |start| {
        start.starts_with(b"MS\x03")
    }),
    unread("a SEED volume", "ObsPy", &[], |start| {
        // The first record is a volume header, which begins with blockette 5, 8 or 10.
        start.starts_with(b"000001V 0")
    }),
    unread("SAC", "ObsPy", &["sac"], is_sac),
    unread("SEG-Y", "ObsPy", &["segy", "sgy"], is_seg_y),
    unread("SEG-2", "ObsPy", &["seg2"], |start| {
        start.starts_with(b"\x55\x3a\x01\0") || start.starts_with(b"\x3a\x55\0\x01")
    }),
    // Physiology.
    unread("GDF", "MNE", &["gdf"], |start| {
        start.starts_with(b"GDF 1.") || start.starts_with(b"GDF 2.")
    }),
    unread("FIF", "MNE", &["fif"], |start| {
        // The first tag is the file's id: kind 100, type 31, 20 bytes.
        start.starts_with(b"\0\0\0\x64\0\0\0\x1f\0\0\0\x14")
    }),
    unread("a BrainVision header", "MNE", &["vhdr"], |start| {
        let text = start.strip_prefix(b"\xef\xbb\xbf").unwrap_or(start);
        text.starts_with(b"Brain Vision Data Exchange")
            || text.starts_with(b"BrainVision Data Exchange")
    }),
    unread("XDF", "pyxdf", &["xdf"], |start| start.starts_with(b"XDF:")),
    unread("an Axon Binary File", "Neo", &["abf"], |start| {
        start.starts_with(b"ABF2\0") || (start.starts_with(b"ABF ") && start.contains(&0))
    }),
    unread("a Blackrock recording", "Neo", &[], |start| {
        let signatures: [&[u8]; 4] = [b"NEURALSG", b"NEURALCD", b"NEURALEV", b"BRSMPGRP"];
        signatures.iter().any(|own| start.starts_with(own))
    }),
    unread("a Neuralynx recording", "Neo", &["ncs"], |start| {
        start.starts_with(b"######## Neuralynx")
    }),
    unread("an Intan recording", "Neo", &["rhd", "rhs"], |start| {
        start.starts_with(b"\x02\x27\x91\xc6") || start.starts_with(b"\xac\x27\x91\xd6")
    }),
    unread("a Plexon recording", "Neo", &["plx"], |start| {
        start.starts_with(b"PLEX") && has_at(start, 5, b"\0\0\0")
    }),
    unread("a Spike2 recording", "Neo", &["smr"], |start| {
        has_at(start, 2, b"(C) CED 87")
    }),
    unread("an Open Ephys recording", "Neo", &[], |start| {
        start.starts_with(b"header.format = 'Open Ephys")
    }),
    // Motion, and the bench.
    unread("C3D", "ezc3d", &["c3d"], is_c3d),
    unread("an Axivity recording", "actipy", &["cwa"], |start| {
        start.starts_with(b"MD\xfc\x03")
    }),
    unread("TDMS", "npTDMS", &["tdms"], |start| {
        start.starts_with(b"TDSm")
    }),
    unread("ASAM MDF", "asammdf", &["mf4"], |start| {
        start.starts_with(b"MDF     ") && start.contains(&0)
    }),
    unread("a LeCroy waveform", "lecroyparser", &[], |start| {
        start.starts_with(b"WAVEDESC") || has_at(start, 11, b"WAVEDESC")
    }),
    unread("a Tektronix waveform", "tm_data_types", &[], |start| {
        has_at(start, 2, b":WFM#00")
    }),
    unread("netCDF", "xarray", &["nc"], |start| {
        matches!(start, [b'C', b'D', b'F', 1 | 2 | 5, ..])
    }),
];

/// The unsigned number of `size` bytes at `offset`, if the input is that long.
fn number_at(start: &[u8], offset: usize, size: usize, order: ByteOrder) -> Option<u64> {
    Some(order.read(start.get(offset..offset + size)?))
}

/// The fixed header of a data record (SEED 2.4, chapter 8): a sequence number, a quality, the
/// station's codes, and a time.
fn is_miniseed(start: &[u8]) -> bool {
    let Some(header) = start.first_chunk::<28>() else {
        return false;
    };
    let is_padding = |byte: &u8| matches!(byte, b' ' | 0);
    let is_numbered = (header[..6].iter()).all(|byte| byte.is_ascii_digit() || is_padding(byte));
    let has_time = header[24] < 24 && header[25] < 60 && header[26] <= 60;
    let has_date = [ByteOrder::Big, ByteOrder::Little].iter().any(|order| {
        let year = order.read(&header[20..22]);
        let day = order.read(&header[22..24]);
        (1900..=2100).contains(&year) && (1..=366).contains(&day)
    });
    is_numbered && b"DRQM".contains(&header[6]) && is_padding(&header[7]) && has_date && has_time
}

/// SAC has no signature. Its header has its version at word 76, and marks unset fields with −12345.
fn is_sac(start: &[u8]) -> bool {
    const VERSION_OFFSET: usize = 4 * 76;
    const TEXT_FIELDS: std::ops::Range<usize> = 440..632;
    const UNSET_INTEGER: u64 = -12345i32 as u32 as u64;

    let Some(text) = start.get(TEXT_FIELDS) else {
        return false;
    };
    let has_unset_text = memchr::memmem::find(text, b"-12345").is_some();
    [ByteOrder::Big, ByteOrder::Little].iter().any(|&order| {
        let mut integers = start[VERSION_OFFSET..TEXT_FIELDS.start].chunks_exact(4);
        let has_unset_integer = integers.any(|word| order.read(word) == UNSET_INTEGER);
        let version = number_at(start, VERSION_OFFSET, 4, order);
        matches!(version, Some(6 | 7)) && (has_unset_text || has_unset_integer)
    })
}

/// SEG-Y begins with 40 cards of 80 characters in EBCDIC or ASCII, filled with blanks. Its binary
/// header then has the code of the samples' type.
fn is_seg_y(start: &[u8]) -> bool {
    const EBCDIC_BLANK: u8 = 0x40;
    const TEXT_BYTES: usize = 40 * 80;
    const TYPE_OFFSET: usize = 3224;

    let has_type = [ByteOrder::Big, ByteOrder::Little]
        .iter()
        .any(|&order| matches!(number_at(start, TYPE_OFFSET, 2, order), Some(1..=16)));
    let text = start.iter().take(TEXT_BYTES);
    let blanks = text.filter(|&&byte| byte == b' ' || byte == EBCDIC_BLANK);
    has_type && blanks.count() > TEXT_BYTES / 4
}

/// The first block of C3D points to the parameters, whose fourth byte names one of three CPUs.
fn is_c3d(start: &[u8]) -> bool {
    const BLOCK_BYTES: usize = 512;

    let [block @ 2..=8, 0x50, ..] = *start else {
        return false;
    };
    let processor = start.get((usize::from(block) - 1) * BLOCK_BYTES + 3);
    matches!(processor, Some(84..=86)) && start.contains(&0)
}
