//! Finds out whether the job store can be written, by writing to it.

use std::time::{Duration, Instant};

use polyrate_jobs::{JobStore, StoreError};
use tokio::sync::Mutex;
use tokio::time::timeout;

/// How long a verdict holds. It bounds the writes that anyone who reads `/metrics` can cause.
const VERDICT_LIFE: Duration = Duration::from_secs(1);
/// A store that takes longer counts as not writable.
const PROBE_TIMEOUT: Duration = Duration::from_secs(1);

/// The last verdict on the store.
#[derive(Default)]
pub struct StoreHealth {
    last: Mutex<Option<WriteVerdict>>,
}

struct WriteVerdict {
    made: Instant,
    result: Result<(), StoreError>,
}

impl StoreHealth {
    pub async fn check_writable(&self, store: &dyn JobStore) -> Result<(), StoreError> {
        let mut last = self.last.lock().await;
        if let Some(verdict) = &*last
            && verdict.made.elapsed() < VERDICT_LIFE
        {
            return verdict.result.clone();
        }

        let result = match timeout(PROBE_TIMEOUT, store.check_writable()).await {
            Ok(result) => result,
            Err(_) => Err(StoreError::Unavailable(
                "a small write takes over a second".into(),
            )),
        };
        *last = Some(WriteVerdict {
            made: Instant::now(),
            result: result.clone(),
        });
        result
    }
}
