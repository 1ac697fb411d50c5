//! What a format provides, and what passes between its reader and any writer. Nothing here knows
//! a single format.

pub(crate) mod channel_names;
pub(crate) mod clock;
pub(crate) mod entry;
pub(crate) mod frames;
pub(crate) mod header;
pub(crate) mod iq;
pub(crate) mod lineage;
pub(crate) mod member;
pub(crate) mod metadata;
pub(crate) mod note;
pub(crate) mod options;
pub(crate) mod peek;
pub(crate) mod truncated;
pub(crate) mod writer;
