//! Internal to polyrate: the one path from bytes to bytes, which HTTP, the command line and the
//! library's `files` module share. Depend on the `polyrate` crate instead; this one changes without
//! notice.
//!
//! Data goes one way: place → reader → plan → backend → writer → place.
//!
//! A [`Request`] collects parameters. [`Conversion::new`] reads an input's header, plans the work
//! and checks it against the [`Limits`], all before memory is spent on samples. The conversion then
//! runs whole, as a stream of blocks, or as a batch of the clips in an archive. A [`Converter`]
//! does that from one place to another, or for every file of a folder.
//!
//! Nothing here prints. The outcome is a report, and a [`Control`](polyrate_core::Control) shows
//! progress and cancels.

mod accept;
mod batch;
mod cgroup;
mod clip;
mod conversion;
mod converter;
mod describe;
mod dither;
mod encoding;
mod file;
mod folder;
mod limits;
mod load;
mod members;
mod metered;
mod named_input;
mod naming;
mod notes;
mod overlap;
mod pair;
mod parallel;
mod parts;
mod prefetch;
mod report;
mod report_file;
mod report_lines;
mod request;
mod run_options;
pub mod size;
mod spool;
mod states;
mod strategy;
mod stream;
mod summary;
mod taps;
mod uneven;

pub use conversion::{Body, Conversion};
pub use converter::Converter;
pub use describe::{DescribedContent, FileDescription, SignalDescription, describe};
pub use file::{FileConversion, place_named};
pub use folder::FolderPart;
pub use limits::{Cost, Limits};
pub use load::{LoadedSignal, PlannedLoad};
pub use notes::{NoteList, lost_states_note, rounding_notes};
pub use polyrate_formats::{
    Archive, Error, ErrorKind, Format, InputFormat, Note, NoteKind, Result,
    alignment_padding as lead_in,
};
pub use polyrate_storage::{Input, Place, remove_unfinished_files};
pub use report::{FileOutcome, MemberNames, Outcome, OutputFacts};
pub use report_lines::ReportLines;
pub use request::{Request, parameters};
pub use run_options::{Rerun, RunOptions};
pub use summary::Summary;
