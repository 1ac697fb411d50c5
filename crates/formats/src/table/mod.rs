//! The table of formats. To add one, give it a folder here that defines its entry, and list it.
//!
//! Detection, the choices of `format`, help, messages, `Accept`, OpenAPI, the selection and naming
//! of files in folders and archives, the round-trip tests and the fuzzer all read this table.

mod adts;
mod aiff;
mod arrow;
mod au;
mod caf;
mod csv;
pub(crate) mod edf;
mod flac;
mod json;
mod matroska;
mod mp4;
mod mpeg;
mod npy;
mod npz;
mod ogg;
mod parquet;
mod parquet_table;
mod raw;
mod sigmf;
mod sphere;
mod spikeglx;
mod tar;
pub(crate) mod unread;
pub(crate) mod unread_recordings;
pub(crate) mod unread_sound;
mod wav;
mod zip;

use crate::model::entry::FormatEntry;

/// Every format that is read. Where two have evidence of the same strength, the first wins.
pub(crate) const FORMATS: &[&FormatEntry] = &[
    &npy::ENTRY,
    &wav::ENTRY,
    &aiff::ENTRY,
    &wav::WAVE64_ENTRY,
    &caf::ENTRY,
    &au::ENTRY,
    &sphere::ENTRY,
    &npz::ENTRY,
    &zip::ENTRY,
    &edf::EDF_ENTRY,
    &edf::BDF_ENTRY,
    &spikeglx::ENTRY,
    &sigmf::PAIR_ENTRY,
    // Before tar, of which it is a special case.
    &sigmf::ARCHIVE_ENTRY,
    &tar::ENTRY,
    &tar::GZIPPED_ENTRY,
    // Before the table, so that its extension promises what may be sound.
    &parquet::ENTRY,
    &parquet_table::ENTRY,
    &arrow::ENTRY,
    &arrow::STREAM_ENTRY,
    &mp4::ENTRY,
    &matroska::ENTRY,
    // Before FLAC, as a frame of it may pass for a frame of FLAC.
    &adts::ENTRY,
    &flac::ENTRY,
    &ogg::ENTRY,
    &mpeg::MP2_ENTRY,
    // After the formats that an ID3 tag may precede, as it takes any file with such a tag.
    &mpeg::MP3_ENTRY,
    &json::ENTRY,
    // After the other formats of text, as it takes any text.
    &csv::ENTRY,
    &raw::ENTRY,
];

/// The help of the parameter `format`.
pub(crate) const FORMAT_HELP: &str =
    " The output's format. Default: the input's, and WAV for compressed audio.";
