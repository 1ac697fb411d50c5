//! The process's limit on open files, and the connections that fit in it.

use crate::http::service::EXCESS_CONNECTIONS;

/// A socket, and a body in a temporary file that is open twice.
const FILES_PER_CONNECTION: u64 = 3;
/// For the job store, the running jobs, the runtime and a GPU's driver.
const OTHER_FILES: u64 = 64;
/// However low the limit, this many connections are served: few requests need a file.
const LEAST_CONNECTIONS: u64 = 16;

/// Raises the limit as far as the system allows, and returns it. Most shells and service managers
/// set 1,024, for the sake of old programs.
pub fn raise_open_file_limit() -> u64 {
    /// What is assumed if the system does not say.
    const USUAL_LIMIT: u64 = 1024;

    rlimit::increase_nofile_limit(u64::MAX).unwrap_or(USUAL_LIMIT)
}

/// The connections that can all be served within a limit of `open_files`.
pub fn connections_within(open_files: u64) -> usize {
    let for_connections = open_files.saturating_sub(OTHER_FILES + EXCESS_CONNECTIONS as u64);
    let connections = (for_connections / FILES_PER_CONNECTION).max(LEAST_CONNECTIONS);
    usize::try_from(connections).unwrap_or(usize::MAX)
}
