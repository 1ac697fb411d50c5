//! The subcommands other than `serve`.

pub mod bench;
pub mod completions;
pub mod devices;
pub mod files;
pub mod info;
pub mod jobs;
