//! The formats that are a pair of files, which only their names tie together.

use crate::model::entry::{FormatEntry, Pairing};
use crate::table::FORMATS;

/// The extensions of a pair of files: samples, and the *sidecar* that describes them.
#[derive(Clone, Copy)]
pub struct PairNames {
    entry: &'static FormatEntry,
    pairing: &'static Pairing,
}

impl PairNames {
    fn all() -> impl Iterator<Item = Self> {
        FORMATS.iter().filter_map(|&entry| {
            let pairing = entry.probe.pairing.as_ref()?;
            Some(Self { entry, pairing })
        })
    }

    /// The pair whose samples have `extension`, in lower case.
    pub fn of_data(extension: &str) -> Option<Self> {
        Self::all().find(|names| names.data_extension() == extension)
    }

    /// The pair whose sidecar has `extension`, in lower case.
    pub fn of_sidecar(extension: &str) -> Option<Self> {
        Self::all().find(|names| names.sidecar_extension() == extension)
    }

    /// The extension of the samples.
    pub fn data_extension(self) -> &'static str {
        self.pairing.data_extension
    }

    /// The extension of the sidecar.
    pub fn sidecar_extension(self) -> &'static str {
        self.pairing.sidecar_extension
    }

    /// Whether no other format has these extensions. Many files are named `.bin`.
    pub fn is_unambiguous(self) -> bool {
        self.entry.has_extension(self.data_extension())
    }

    /// Whether `content` is that of a sidecar of this format.
    pub fn is_sidecar(self, content: &[u8]) -> bool {
        (self.pairing.is_sidecar)(content)
    }
}
