//! The one rule for what becomes of each member of a folder or an archive.
//!
//! | the member is | in a folder | in an archive |
//! |---|---|---|
//! | sound, readable or not, or an array | converted | converted |
//! | a table of text | converted, unless the folder holds sound | copied, with a note |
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
