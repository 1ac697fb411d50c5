//! The formats that can be asked for: those entries of the table that have a writer.

use std::fmt;
use std::str::FromStr;

use polyrate_core::{Dtype, Kind, Op, Parameter, Spec, Value, quoted, refuse};

use crate::model::entry::{Arrangement, FormatEntry, Writing};
use crate::model::metadata::Metadata;
use crate::table::{FORMAT_HELP, FORMATS};

/// A format that is written.
#[derive(Clone, Copy)]
pub struct Format {
    pub(crate) entry: &'static FormatEntry,
    pub(crate) writing: &'static Writing,
}

/// The `index`th format of the table that has a writer of single files. The lists below are
/// constants, so that flags and OpenAPI can borrow them, and constants have no iterators.
const fn nth_written(index: usize) -> Option<Format> {
    let mut to_skip = index;
    let mut row = 0;
    while row < FORMATS.len() {
        if let Some(format) = Format::of(FORMATS[row])
            && !format.is_pair()
        {
            if to_skip == 0 {
                return Some(format);
            }
            to_skip -= 1;
        }
        row += 1;
    }
    None
}

const WRITTEN_COUNT: usize = {
    let mut count = 0;
    while nth_written(count).is_some() {
        count += 1;
    }
    count
};

const WRITTEN: [Format; WRITTEN_COUNT] = {
    let mut formats = [nth_written(0).unwrap(); WRITTEN_COUNT];
    let mut index = 0;
    while let Some(format) = nth_written(index) {
        formats[index] = format;
        index += 1;
    }
    formats
};

const WRITTEN_NAMES: [&str; WRITTEN_COUNT] = {
    let mut names = [""; WRITTEN_COUNT];
    let mut index = 0;
    while let Some(format) = nth_written(index) {
        names[index] = format.entry.name;
        index += 1;
    }
    names
};

impl Format {
    /// Every format that `format` can ask for, in the table's order. That is no pair of files.
    pub const ALL: &'static [Self] = &WRITTEN;

    /// The parameter that asks for a format.
    pub const PARAMETER: Parameter = Parameter {
        name: "format",
        kind: Self::KIND,
        ops: Op::ALL,
        help: FORMAT_HELP,
    };

    /// The format of `entry`, if it has a writer.
    pub(crate) const fn of(entry: &'static FormatEntry) -> Option<Self> {
        match &entry.writing {
            Some(writing) => Some(Self { entry, writing }),
            None => None,
        }
    }

    /// The format that a file name's extension, in lower case, stands for.
    pub fn from_extension(extension: &str) -> Option<Self> {
        let mut written = FORMATS.iter().filter_map(|entry| Self::of(entry));
        written.find(|format| format.entry.extensions.contains(&extension))
    }

    /// The formats that pass `test`.
    pub(crate) fn matching(test: impl Fn(&Self) -> bool) -> impl Iterator<Item = Self> {
        Self::ALL.iter().copied().filter(test)
    }

    /// The formats that hold any array just as it lies in memory: the remedy where another cannot.
    pub fn universal() -> impl Iterator<Item = Self> {
        Self::matching(|format| format.writing.arrangement == Arrangement::AsInMemory)
    }

    /// The name in a request, which is also the extension of a file.
    pub fn name(self) -> &'static str {
        self.entry.name
    }

    /// The name in a sentence.
    pub fn title(self) -> &'static str {
        self.entry.title
    }

    /// The names that HTTP has for the format, the usual one first.
    pub fn media_types(self) -> &'static [&'static str] {
        self.entry.media_types
    }

    /// The sample types that it holds.
    pub fn dtypes(self) -> &'static [Dtype] {
        self.writing.dtypes
    }

    /// The type to write by default for `input`, where its own does not suit the format.
    pub fn nearest_dtype(self, input: &Spec, metadata: &Metadata) -> Option<Dtype> {
        (self.writing.nearest_dtype)(input, metadata)
    }

    /// Whether its integers stand for ±1.
    pub fn is_full_scale(self) -> bool {
        self.writing.is_full_scale
    }

    /// Whether the length must be known before the first byte is written.
    pub fn needs_length(self) -> bool {
        self.writing.needs_length
    }

    /// Whether it holds channels of different rates, and gaps.
    pub fn has_records(self) -> bool {
        self.writing.arrangement == Arrangement::Records
    }

    /// Whether it is a pair of files.
    pub const fn is_pair(self) -> bool {
        self.entry.probe.pairing.is_some()
    }

    /// The extension of its second file, if it is a pair of them.
    pub fn sidecar_extension(self) -> Option<&'static str> {
        Some(self.entry.probe.pairing.as_ref()?.sidecar_extension)
    }

    /// Whether a file is text that people can read.
    pub fn is_text(self) -> bool {
        self.entry.probe.text.is_some()
    }

    /// Whether it is a table, whose columns may hold text.
    pub fn is_table(self) -> bool {
        self.entry.parameters.contains(&"time_column")
    }

    /// Whether nothing in a file shows its format, or the type of its samples.
    pub fn is_headerless(self) -> bool {
        self.entry.probe.declaration.is_some()
    }
}

impl PartialEq for Format {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for Format {}

impl fmt::Debug for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Format {
    type Err = polyrate_core::Error;

    fn from_str(text: &str) -> polyrate_core::Result<Self> {
        match Self::matching(|format| format.name().eq_ignore_ascii_case(text)).next() {
            Some(format) => Ok(format),
            None => refuse!(
                Parameter,
                "{} is not one of {}",
                quoted(text),
                WRITTEN_NAMES.join(", ")
            ),
        }
    }
}

impl Value for Format {
    const KIND: Kind = Kind::Choice(&WRITTEN_NAMES);

    fn read(text: &str) -> polyrate_core::Result<Self> {
        text.parse()
    }
}
