//! Formats that people may well send, but that are not read. They are refused by name.
//! Those of sound are in `unread_sound.rs`, and those of instruments in `unread_recordings.rs`.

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
    /// Its extensions, which no output may have.
    other_extensions: &'static [&'static str],
    /// Whether it only compresses another file.
    is_compressor: bool,
}

impl UnreadFormat {
    /// Whether an input that begins with `start` is of this format.
    pub fn matches(&self, start: &[u8]) -> bool {
        self.signatures
            .iter()
            .any(|signature| has_at(start, self.signature_offset, signature))
    }

    /// Whether an input that begins with `start` is another file that this format compresses.
    pub fn packs(&self, start: &[u8]) -> bool {
        self.is_compressor && self.matches(start)
    }

    /// Whether `extension`, in lower case, is one of this format's.
    pub fn has_extension(&self, extension: &str) -> bool {
        self.other_extensions.contains(&extension)
    }
}

const COMPRESSED: UnreadFormat = UnreadFormat {
    description: "",
    remedy: "decompress it first",
    signatures: &[],
    signature_offset: 0,
    other_extensions: &[],
    is_compressor: true,
};

const DATA: UnreadFormat = UnreadFormat {
    remedy: "save the samples as NPY or CSV",
    is_compressor: false,
    ..COMPRESSED
};

/// Every format that is recognised but not read.
pub(crate) const UNREAD_FORMATS: &[UnreadFormat] = &[
    UnreadFormat {
        description: "compressed with gzip",
        signatures: &[b"\x1f\x8b\x08"],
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
        description: "an Excel workbook",
        signatures: &[b"\xd0\xcf\x11\xe0"],
        other_extensions: &["xls", "xlsx"],
        ..DATA
    },
];
