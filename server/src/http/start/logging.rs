//! The server's log.

use std::io;

use tracing::level_filters::LevelFilter;
use tracing::subscriber::{SetGlobalDefaultError, set_global_default};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

/// How a line of the log is written.
#[derive(Clone, Copy, Debug)]
pub enum LogFormat {
    /// For a person at a terminal.
    Text,
    /// One object a line, for a program.
    Json,
}

/// Starts the log, with the lines of `level` and above.
pub fn log_to_stderr(level: LevelFilter, format: LogFormat) -> Result<(), SetGlobalDefaultError> {
    // Libraries' debug lines may hold addresses with passwords.
    let level_of_libraries = level.min(LevelFilter::WARN);
    let filter = Targets::new()
        .with_target("polyrate", level)
        .with_default(level_of_libraries);

    let lines = tracing_subscriber::fmt::layer()
        .with_writer(io::stderr)
        .with_target(false)
        .log_internal_errors(false);
    let lines = match format {
        LogFormat::Text => lines.boxed(),
        LogFormat::Json => lines.json().flatten_event(true).boxed(),
    };
    set_global_default(tracing_subscriber::registry().with(lines).with(filter))
}
