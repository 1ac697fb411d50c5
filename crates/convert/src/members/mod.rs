//! The one rule for what becomes of each member of a folder or an archive.
//!
//! | the member is | in a folder | in an archive |
//! |---|---|---|
//! | sound, readable or not, an array, or a recording in one file | converted | converted |
//! | a recording in a pair of files | converted | copied, with a note |
//! | a recording in a format that is not read | copied, with a note | copied, with a note |
//! | a table of text | converted, unless beside sound or recordings | copied, with a note |
//! | headerless samples | converted | copied, with a note |
//! | an archive | opened | copied, with a note |
//! | packed in a way that is not opened | copied, with a note | copied, with a note |
//! | like sound or an archive, but not named so | copied, with a note | copied, with a note |
//! | anything else | copied | copied |
//!
//! `exclude` takes members out of this, and `include` all others. A pattern of `include` that
//! spells out the end of a name, as `*.csv` does and `clips/*` does not, also makes it a signal.

mod options;
mod patterns;
mod rule;

pub(crate) use options::MemberOptions;
pub(crate) use rule::{Container, Role};
