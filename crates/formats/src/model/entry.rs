//! A format's entry in the table: all that the rest of the program knows about it.

use polyrate_core::{Dtype, Spec};
use polyrate_storage::Data;

use super::header::Header;
use super::member::{ArchiveInput, ArchiveReader, MemberNaming, SoundTest};
use super::metadata::Metadata;
use super::options::ReadOptions;
use super::peek::Peek;
use super::writer::{WriteTarget, Writer};
use crate::error::Result;

/// One format that is read, and perhaps written.
pub(crate) struct FormatEntry {
    /// The value of `format` that asks for it, and the extension that outputs get. An archive's may
    /// go on after a hyphen, where another format has its extension.
    pub name: &'static str,
    /// Its name in a list of formats.
    pub title: &'static str,
    /// The words that complete "the input is …".
    pub description: &'static str,
    /// The extensions that stand for it, in lower case.
    pub extensions: &'static [&'static str],
    /// The extensions of variants that are read, but that its writer does not make.
    pub read_only_extensions: &'static [&'static str],
    /// Its names in HTTP, the usual one first.
    pub media_types: &'static [&'static str],
    /// How it is told from other formats.
    pub probe: FormatProbe,
    /// Which files of a folder or an archive are converted as this format.
    pub selection: Selection,
    /// The [`ReadOptions`] that its reader heeds. Any other is refused.
    pub parameters: &'static [&'static str],
    /// How it is read.
    pub reading: Reading,
    /// How one signal is written in it. A format without this cannot be asked for.
    pub writing: Option<Writing>,
    /// The format to answer in unless one is asked for, where that is not this one.
    pub default_output: Option<&'static FormatEntry>,
}

impl FormatEntry {
    /// Whether it is read from files with `extension`, in lower case.
    pub fn has_extension(&self, extension: &str) -> bool {
        self.extensions.contains(&extension) || self.read_only_extensions.contains(&extension)
    }
}

/// The bytes that [`FormatProbe::signature`] sees. No more of a pipe is awaited for detection.
pub(crate) const SIGNATURE_BYTES: usize = 12;

/// The bytes that [`FormatProbe::marker`] and [`FormatProbe::pattern`] see.
pub(crate) const PROBE_BYTES: usize = 8192;

/// A test of the first bytes of an input, which may be fewer than were asked for.
pub(crate) type StartTest = fn(&[u8]) -> bool;

/// A test of the first bytes of an input that may also read further on in it.
pub(crate) type DataTest = fn(&[u8], Data<'_>) -> Result<bool>;

/// The evidence for a format, from the strongest kind to the weakest. Each kind is tried for all
/// formats, in the table's order, before the next.
pub(crate) struct FormatProbe {
    /// A signature that is too long to be met by chance, even in headerless samples.
    pub signature: Option<StartTest>,
    /// Another format that has the same signature or marker.
    pub special_case: Option<SpecialCase>,
    /// For a format that no content shows: how the user says so.
    pub declaration: Option<Declaration>,
    /// For a format that is a pair of files: the one that describes the other.
    pub pairing: Option<Pairing>,
    /// A marker that is short, or lies past the first bytes.
    pub marker: Option<DataTest>,
    /// How most files begin. An input that ends within this is called truncated.
    pub opening: Option<&'static [u8]>,
    /// A structure that other bytes are unlikely to have.
    pub pattern: Option<StartTest>,
    /// For a format of text: a test of its start, decoded and without blanks around it.
    pub text: Option<StartTest>,
    /// For a format of sound that also holds films or pictures: whether a file certainly has no
    /// sound. Such a file is copied like any other that is no signal.
    pub is_silent: Option<fn(Data<'_>) -> bool>,
}

impl FormatProbe {
    /// No evidence of any kind: the base for an entry's own.
    pub const NONE: Self = Self {
        signature: None,
        special_case: None,
        declaration: None,
        pairing: None,
        marker: None,
        opening: None,
        pattern: None,
        text: None,
        is_silent: None,
    };
}

/// A format that has the signature of another, and is told from that by the whole input.
pub(crate) struct SpecialCase {
    pub format: &'static FormatEntry,
    pub matches: fn(Data<'_>, SoundTest) -> bool,
}

/// How the user says that an input has a format which its content does not show.
pub(crate) struct Declaration {
    /// The parameter whose presence says so.
    pub parameter: &'static str,
    /// Extensions that name no format, but that a folder converts once the parameter is set.
    pub extensions: &'static [&'static str],
}

/// A file of samples and its *sidecar*: a small file that describes them, with the same name but
/// for its extension. Only where files have names can such a format be read or written.
pub(crate) struct Pairing {
    /// The extension of the samples.
    pub data_extension: &'static str,
    /// The extension of the sidecar.
    pub sidecar_extension: &'static str,
    /// Whether a file with that extension is a sidecar of this format, by its content.
    pub is_sidecar: StartTest,
}

/// Which files among others are converted. The rest are copied.
#[derive(Clone, Copy)]
pub(crate) enum Selection {
    /// Sound: chosen by extension or signature, in folders and in archives.
    Audio,
    /// An array: chosen as sound is.
    Array,
    /// The recording of an instrument: chosen by extension in folders and in archives, unless
    /// this test finds that it certainly has no samples.
    Recording(fn(Data<'_>) -> bool),
    /// Chosen by extension, in folders only.
    ByExtension,
    /// Chosen by extension, in folders only, if the content passes this test too.
    ByContent(fn(Data<'_>) -> bool),
}

impl Selection {
    /// Whether such a file is a *clip*: a signal that an archive may hold.
    pub fn is_clip(self) -> bool {
        match self {
            Self::Audio | Self::Array | Self::Recording(_) => true,
            Self::ByExtension | Self::ByContent(_) => false,
        }
    }
}

/// How a format is read.
pub(crate) enum Reading {
    /// One signal, whose header comes first. It can flow through a pipe.
    OnePass(fn(&mut dyn Peek, &ReadOptions) -> Result<Header>),
    /// One signal, whose description takes a pass of its own or reads at other positions.
    AnyOrder(fn(Data<'_>, &ReadOptions) -> Result<Header>),
    /// Many files. The answer is an archive of the same kind.
    Archive(Archiving),
}

/// How an archive is read and written.
pub(crate) struct Archiving {
    /// Opens an archive, and unpacks what could not be read in any order.
    pub open: fn(ArchiveInput) -> Result<Box<dyn ArchiveReader>>,
    /// For a format that holds all kinds of data, and is costly to open: whether it holds sound.
    /// A folder converts it only then.
    pub holds_sound: Option<fn(ArchiveInput) -> Result<bool>>,
    /// What the members may be.
    pub contents: Contents,
    /// What the names of its members are for.
    pub names: MemberNaming,
}

/// What the members of an archive may be.
pub(crate) enum Contents {
    /// Any files. Clips are converted, and the others pass through.
    AnyFiles,
    /// Sound in any format.
    Sound,
    /// Arrays of one format.
    Only(&'static FormatEntry),
}

/// What a format can hold, and how its writer is made.
pub(crate) struct Writing {
    /// The sample types that it holds.
    pub dtypes: &'static [Dtype],
    /// The type to write for an input whose own does not suit, unless `dtype` is set.
    pub nearest_dtype: fn(&Spec, &Metadata) -> Option<Dtype>,
    /// The order in which the writer takes the samples.
    pub arrangement: Arrangement,
    /// Whether its integers stand for ±1.
    pub is_full_scale: bool,
    /// For a format that must state a whole rate: the bits that it has for it.
    pub whole_rate_bits: Option<u32>,
    /// Whether the length must be known before the first byte is written.
    pub needs_length: bool,
    /// Makes the writer, for a signal that has passed the checks which the fields above imply.
    pub create: fn(&WriteTarget<'_>) -> Result<Box<dyn Writer>>,
}

impl Writing {
    /// That of a table: a row for each instant, of any real type and at any rate.
    pub const fn of_table(create: fn(&WriteTarget<'_>) -> Result<Box<dyn Writer>>) -> Self {
        Self {
            dtypes: REAL_DTYPES,
            nearest_dtype: |_, _| None,
            arrangement: Arrangement::Interleaved,
            is_full_scale: false,
            whole_rate_bits: None,
            needs_length: false,
            create,
        }
    }
}

/// The order in which a format holds samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arrangement {
    /// An array of any shape, in the order that it has in memory.
    AsInMemory,
    /// An array of any shape, with the last axis the fastest.
    RowMajor,
    /// All channels of one instant, then of the next. There is at most one axis of channels.
    Interleaved,
    /// As `Interleaved`, but it also holds channels of different rates, and gaps. It takes floats,
    /// and scales each channel to the integers that it stores.
    Records,
    /// As `Interleaved`, but further axes are taken as more channels.
    Flattened,
}

/// Every sample type but the complex ones.
pub(crate) const REAL_DTYPES: &[Dtype] = &[
    Dtype::Float32,
    Dtype::Float64,
    Dtype::Int8,
    Dtype::Int16,
    Dtype::Int24,
    Dtype::Int32,
    Dtype::Int64,
    Dtype::Uint8,
    Dtype::Uint16,
    Dtype::Uint32,
    Dtype::Uint64,
];
