//! Keeps file I/O and hashing off the async runtime's threads.

use crate::error::{Result, StoreError};

/// Runs `work` on a thread that may block. If it panics, the store counts as unavailable.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    match tokio::task::spawn_blocking(work).await {
        Ok(result) => result,
        Err(error) => Err(StoreError::Unavailable(error.to_string())),
    }
}
