//! Formats that people may well send, but that are not read. They are refused by name.

use crate::shared::binary::has_at;

/// A format that is recognised but not read.
pub(crate) struct UnreadFormat {
    /// The words that complete "the input is …".
    pub description: &'static str,
    /// What the user can do about it.
    pub remedy: &'static str,
    /// Any one of these shows the format. Without any, it is known only by its extensions.
    signatures: &'static [&'static [u8]],
    /// Where in the file a signature lies.
    signature_offset: usize,
    /// Extensions that promise sound. Such a file fails in a folder or an archive, because a copy
    /// would pass for converted.
    pub audio_extensions: &'static [&'static str],
    /// Its other extensions. No output may have any of either kind.
    other_extensions: &'static [&'static str],
}

impl UnreadFormat {
    /// Whether an input that begins with `start` is of this format.
    pub fn matches(&self, start: &[u8]) -> bool {
        self.signatures
            .iter()
            .any(|signature| has_at(start, self.signature_offset, signature))
    }

    /// Whether `extension`, in lower case, is one of this format's.
    pub fn has_extension(&self, extension: &str) -> bool {
        self.audio_extensions.contains(&extension) || self.other_extensions.contains(&extension)
    }
}

const SOUND: UnreadFormat = UnreadFormat {
    description: "",
    remedy: "convert it first, as with `ffmpeg -i FILE out.wav`",
    signatures: &[],
    signature_offset: 0,
    audio_extensions: &[],
    other_extensions: &[],
};

const COMPRESSED: UnreadFormat = UnreadFormat {
    remedy: "decompress it first",
    ..SOUND
};

const DATA: UnreadFormat = UnreadFormat {
    remedy: "save the samples as NPY or CSV",
    ..SOUND
};

/// Every format that is recognised but not read.
pub(crate) const UNREAD_FORMATS: &[UnreadFormat] = &[
    UnreadFormat {
        description: "MP4 or M4A",
        signatures: &[b"ftyp"],
        signature_offset: 4,
        audio_extensions: &["m4a"],
        other_extensions: &["mp4"],
        ..SOUND
    },
    UnreadFormat {
        description: "Matroska or WebM",
        signatures: &[b"\x1a\x45\xdf\xa3"],
        other_extensions: &["mkv", "webm"],
        ..SOUND
    },
    UnreadFormat {
        description: "WMA",
        signatures: &[b"\x30\x26\xb2\x75"],
        audio_extensions: &["wma"],
        ..SOUND
    },
    UnreadFormat {
        description: "Wave64",
        signatures: &[b"riff\x2e\x91"],
        audio_extensions: &["w64"],
        ..SOUND
    },
    UnreadFormat {
        description: "CAF",
        signatures: &[b"caff\0"],
        audio_extensions: &["caf"],
        ..SOUND
    },
    UnreadFormat {
        description: "Sun audio",
        signatures: &[b".snd\0"],
        audio_extensions: &["au"],
        ..SOUND
    },
    UnreadFormat {
        description: "WavPack",
        signatures: &[b"wvpk"],
        audio_extensions: &["wv"],
        ..SOUND
    },
    UnreadFormat {
        description: "NIST SPHERE",
        signatures: &[b"NIST_1A"],
        audio_extensions: &["sph"],
        ..SOUND
    },
    UnreadFormat {
        description: "AMR",
        signatures: &[b"#!AMR"],
        audio_extensions: &["amr"],
        ..SOUND
    },
    UnreadFormat {
        description: "AAC",
        audio_extensions: &["aac"],
        ..SOUND
    },
    UnreadFormat {
        description: "Opus",
        audio_extensions: &["opus"],
        ..SOUND
    },
    UnreadFormat {
        description: "compressed with gzip",
        signatures: &[b"\x1f\x8b\x08"],
        other_extensions: &["gz", "tgz"],
        ..COMPRESSED
    },
    UnreadFormat {
        description: "compressed with bzip2",
        signatures: &[b"1AY&SY"],
        signature_offset: 4,
        other_extensions: &["bz2"],
        ..COMPRESSED
    },
    UnreadFormat {
        description: "compressed with xz",
        signatures: &[b"\xfd7zXZ"],
        other_extensions: &["xz"],
        ..COMPRESSED
    },
    UnreadFormat {
        description: "compressed with zstd",
        signatures: &[b"\x28\xb5\x2f\xfd"],
        other_extensions: &["zst"],
        ..COMPRESSED
    },
    UnreadFormat {
        description: "a zip archive",
        other_extensions: &["zip"],
        ..COMPRESSED
    },
    UnreadFormat {
        description: "HDF5",
        signatures: &[b"\x89HDF"],
        other_extensions: &["h5", "hdf5"],
        ..DATA
    },
    UnreadFormat {
        description: "a MAT-file",
        signatures: &[b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"],
        other_extensions: &["mat"],
        ..DATA
    },
    UnreadFormat {
        description: "Parquet",
        signatures: &[b"PAR1\x15"],
        other_extensions: &["parquet"],
        ..DATA
    },
    UnreadFormat {
        description: "an Excel workbook",
        signatures: &[b"\xd0\xcf\x11\xe0"],
        other_extensions: &["xls", "xlsx"],
        ..DATA
    },
];
