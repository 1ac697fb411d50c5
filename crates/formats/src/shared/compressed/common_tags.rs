//! The tags that most formats have. They travel under the keys of Vorbis comments.

/// The most bytes of tags that are read from ID3 or MP4. Text is seldom a hundredth of this.
pub(crate) const MAX_TAG_BYTES: u64 = 1 << 16;

/// One tag, and its name in each format.
pub(crate) struct CommonTag {
    pub key: &'static str,
    /// Its frames in ID3v2: of three letters in version 2.2, and of four since.
    pub id3: &'static [&'static str],
    /// Its box in MP4.
    pub mp4: &'static [u8],
}

const fn tag(key: &'static str, id3: &'static [&'static str], mp4: &'static [u8]) -> CommonTag {
    CommonTag { key, id3, mp4 }
}

pub(crate) const COMMON_TAGS: &[CommonTag] = &[
    tag("TITLE", &["TT2", "TIT2"], b"\xa9nam"),
    tag("ARTIST", &["TP1", "TPE1"], b"\xa9ART"),
    tag("ALBUM", &["TAL", "TALB"], b"\xa9alb"),
    tag("ALBUMARTIST", &["TP2", "TPE2"], b"aART"),
    tag("COMPOSER", &["TCM", "TCOM"], b"\xa9wrt"),
    tag("DATE", &["TYE", "TYER", "TDRC"], b"\xa9day"),
    tag("GENRE", &["TCO", "TCON"], b"\xa9gen"),
    tag("COPYRIGHT", &["TCR", "TCOP"], b"cprt"),
    tag("COMMENT", &["COM", "COMM"], b"\xa9cmt"),
    // MP4 has these as numbers, or not at all.
    tag("TRACKNUMBER", &["TRK", "TRCK"], b""),
    tag("DISCNUMBER", &["TPA", "TPOS"], b""),
    tag("LANGUAGE", &["TLA", "TLAN"], b""),
];
