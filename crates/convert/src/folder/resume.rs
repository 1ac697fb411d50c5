//! Tells which outputs an earlier run has finished, from the same input with the same parameters.
//!
//! Once an output is whole and has its name, it gets a *receipt*: one line of JSON with a hash of
//! the parameters, of the input's state and of the output's own. So a run that is killed leaves at
//! worst an output without a receipt, which is made again, as is one that has been touched since.
//!
//! A receipt is its output's label, which takes no file of its own, so every run leaves them.
//! Where the storage has no labels, a run that is to resume keeps them in a hidden folder.
//! An object gets its receipt as it is committed, and loses it with any change, so there the
//! output's state need not be hashed.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use polyrate_formats::PairNames;
use polyrate_storage::{Data, Draft, MAX_OBJECT_LABEL_BYTES, OWN_FOLDER, Opened, Place};
use serde::{Deserialize, Serialize};

use super::existing::ExistingOutputs;
use crate::report::OutputFacts;
use crate::run_options::Rerun;

/// The version of a receipt's format. One of another version vouches for nothing.
const FORMAT: u32 = 1;
/// Notes are dropped from a receipt until it fits this, which is half of what ext4 allows.
const MAX_RECEIPT_BYTES: usize = 2000;
/// So much of an input is hashed beside its size and times, which on some storage are coarse.
const HASHED_INPUT_BYTES: usize = 4096;

/// The names are short so that a usual one fits the 64 bytes that ext4 has spare in an inode.
#[derive(Serialize, Deserialize)]
struct Receipt {
    #[serde(rename = "v")]
    format: u32,
    /// A hash of the [`Origin`] and of the output's state.
    id: String,
    #[serde(flatten)]
    facts: OutputFacts,
}

/// A hash of all that an output is made from. It is 64-bit FNV-1a, whose values never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Origin(u64);

impl Origin {
    const OFFSET_BASIS: u64 = 0xcbf2_9ce4_8422_2325;
    const PRIME: u64 = 0x100_0000_01b3;

    /// That of an output made with `parameters`, so far.
    pub fn new(parameters: &str) -> Self {
        Self(Self::OFFSET_BASIS).and(parameters.as_bytes())
    }

    /// Adds `part`. Its length counts too, so that no two lists of parts run together.
    #[must_use]
    pub fn and(self, part: &[u8]) -> Self {
        let Self(mut hash) = self;
        for &byte in part.iter().chain(&(part.len() as u64).to_le_bytes()) {
            hash = (hash ^ u64::from(byte)).wrapping_mul(Self::PRIME);
        }
        Self(hash)
    }

    /// Adds the start of the input `data`.
    pub fn and_content(self, data: Data<'_>) -> io::Result<Self> {
        Ok(self.and(&data.read_at(0, HASHED_INPUT_BYTES)?))
    }

    fn to_hex(self) -> String {
        let Self(hash) = self;
        format!("{hash:016x}")
    }

    /// The id of a receipt for `output` as it is now.
    fn id_for(self, output: &Place) -> io::Result<String> {
        if output.as_object().is_some() {
            return Ok(self.to_hex());
        }
        Ok(self.and(output.revision()?.content.as_bytes()).to_hex())
    }
}

/// The receipts of the outputs in one folder, which are named by their paths within it.
pub(super) struct Receipts<'a> {
    folder: &'a Place,
    pub rerun: Rerun,
    /// `None` where each output is looked for by itself.
    existing: Option<ExistingOutputs>,
}

impl<'a> Receipts<'a> {
    /// Those of the outputs of `files` in `folder`.
    pub fn new(folder: &'a Place, files: &[PathBuf], rerun: Rerun) -> Self {
        let existing = match (folder.as_object(), rerun) {
            (Some(prefix), Rerun::Unfinished) => ExistingOutputs::list(prefix, files).ok(),
            (None, _) | (_, Rerun::All) => None,
        };
        Self {
            folder,
            rerun,
            existing,
        }
    }

    /// What an earlier run said of the output `name`, if that is to be kept.
    pub fn finished(&self, name: &Path, origin: Origin) -> Option<OutputFacts> {
        let facts = self.finished_file(name, origin)?;
        if let Some(extension) = &facts.sidecar_extension {
            // A receipt could say anything, and `with_extension` panics at a separator.
            PairNames::of_sidecar(extension)?;
            self.finished_file(&name.with_extension(extension), origin)?;
        }
        Some(facts)
    }

    /// The same for one file, whether or not it is one of a pair.
    fn finished_file(&self, name: &Path, origin: Origin) -> Option<OutputFacts> {
        if self.rerun == Rerun::All {
            return None;
        }
        if let Some(existing) = &self.existing
            && !existing.may_have(name)
        {
            return None;
        }
        let output = self.folder.join(name);
        let id = origin.id_for(&output).ok()?;

        let text = match output.label() {
            Some(label) => label,
            None if output.as_object().is_some() => return None,
            None => self.read_file(name).ok()?,
        };
        let receipt: Receipt = serde_json::from_str(&text).ok()?;
        if receipt.format == FORMAT && receipt.id == id {
            Some(receipt.facts)
        } else {
            None
        }
    }

    /// Whether there is an output `name`, whatever it was made from.
    pub fn has_output(&self, name: &Path) -> io::Result<bool> {
        if let Some(existing) = &self.existing
            && !existing.may_have(name)
        {
            return Ok(false);
        }
        let output = self.folder.join(name);
        match output.as_object() {
            Some(object) => object.exists(),
            None => Ok(output.is_single_file()),
        }
    }

    /// Gives `draft` its receipt, if it is that of an object.
    pub fn attach(&self, draft: &mut Draft, origin: Origin, facts: OutputFacts) {
        if self.folder.as_object().is_some()
            && let Ok(text) = receipt_text(origin.to_hex(), facts, MAX_OBJECT_LABEL_BYTES)
        {
            draft.set_label(text);
        }
    }

    /// Records that the file `name` has just been finished. If that fails it is only made again.
    pub fn record(&self, name: &Path, origin: Origin, facts: OutputFacts) -> io::Result<()> {
        if self.folder.as_object().is_some() {
            return Ok(());
        }
        let output = self.folder.join(name);
        let text = receipt_text(origin.id_for(&output)?, facts, MAX_RECEIPT_BYTES)?;
        match output.set_label(&text) {
            Err(_) if self.rerun == Rerun::Unfinished => self.write_file(name, &text),
            labelled => labelled,
        }
    }

    fn hidden_folder(&self) -> Place {
        self.folder.join(Path::new(OWN_FOLDER))
    }

    fn file_for(&self, name: &Path) -> Place {
        let hash = Origin::new("").and(name.as_os_str().as_encoded_bytes());
        let file_name = format!(".{}", hash.to_hex());
        self.hidden_folder().join(Path::new(&file_name))
    }

    fn read_file(&self, name: &Path) -> io::Result<String> {
        let Opened::Whole(input) = self.file_for(name).open()? else {
            return Err(io::ErrorKind::InvalidData.into());
        };
        let input = input.measure()?;
        let mut text = String::new();
        let start = input.data().part(0, MAX_RECEIPT_BYTES as u64);
        start.reader().read_to_string(&mut text)?;
        Ok(text)
    }

    /// A receipt that is cut short is no JSON, so it needs no hidden file that a kill could leave.
    fn write_file(&self, name: &Path, text: &str) -> io::Result<()> {
        let mut draft = self.file_for(name).create_in_place()?;
        draft.write_all(text.as_bytes())?;
        draft.commit()
    }
}

fn receipt_text(id: String, facts: OutputFacts, most_bytes: usize) -> io::Result<String> {
    let mut receipt = Receipt {
        format: FORMAT,
        id,
        facts,
    };
    loop {
        let text = serde_json::to_string(&receipt)?;
        if text.len() <= most_bytes || receipt.facts.notes.pop().is_none() {
            return Ok(text);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FORMAT_1: &str = r#"{"v":1,"id":"ID","r":16000,"n":480000,"c":1}"#;

    fn facts() -> OutputFacts {
        OutputFacts {
            rate: Some(16_000.into()),
            samples: Some(480_000),
            channels: Some(1),
            ..OutputFacts::default()
        }
    }

    #[test]
    fn a_receipt_is_written_in_format_1() {
        let text = receipt_text("ID".into(), facts(), MAX_RECEIPT_BYTES);
        assert_eq!(text.unwrap(), FORMAT_1);
    }

    #[test]
    fn a_receipt_in_a_file_vouches_only_for_its_own_version_origin_and_output() {
        let folder = tempfile::tempdir().unwrap();
        let place = Place::Path(folder.path().into());
        let receipts = Receipts::new(&place, &[], Rerun::Unfinished);
        let name = Path::new("a.wav");
        std::fs::write(folder.path().join(name), "whole").unwrap();
        let origin = Origin::new("up=2");
        let valid = FORMAT_1.replace("ID", &origin.id_for(&place.join(name)).unwrap());

        for invalid in [&valid[..valid.len() - 1], &valid.replace(":1,", ":2,")] {
            receipts.write_file(name, invalid).unwrap();
            assert_eq!(receipts.finished(name, origin), None, "{invalid}");
        }

        receipts.write_file(name, &valid).unwrap();
        assert_eq!(receipts.finished(name, origin), Some(facts()));
        assert_eq!(receipts.finished(name, Origin::new("up=3")), None);

        std::fs::write(folder.path().join(name), "cut").unwrap();
        assert_eq!(receipts.finished(name, origin), None);
    }
}
