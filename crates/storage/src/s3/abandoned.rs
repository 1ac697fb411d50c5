//! Clears up the uploads of a key that killed processes have left, and spares those of writers that
//! are at work.
//!
//! A writer notes the other uploads before it begins its own, and aborts those that have gained no
//! part by the time that it ends. Of two writers, only the later can have noted the other, so they
//! never abort each other. Clearing up is not worth failing for, and needs permissions that writing
//! does not, so errors are passed over.

use std::thread::sleep;
use std::time::{Duration, Instant};

use object_store::multipart::MultipartStore;
use object_store::path::Path;

use super::lists::{count_parts, unfinished_uploads};
use super::session::S3Session;

/// How long giving up an upload may take. The store may be the very reason for giving up.
const ABORT_TIMEOUT: Duration = Duration::from_secs(3);
/// An upload is watched at least this long, in which a usual writer sends several parts.
const LEAST_WATCH_TIME: Duration = Duration::from_secs(2);

/// The uploads of one key that were there when another began.
pub struct EarlierUploads {
    noted: Instant,
    uploads: Vec<EarlierUpload>,
}

struct EarlierUpload {
    id: String,
    parts: usize,
}

impl EarlierUploads {
    /// Notes the unfinished uploads of `path`, and how far each is.
    pub fn note(session: &S3Session, path: &Path) -> Self {
        let mut uploads = Vec::new();
        for id in unfinished_uploads(session, path.as_ref()).unwrap_or_default() {
            if let Ok(parts) = count_parts(session, path.as_ref(), &id) {
                uploads.push(EarlierUpload { id, parts });
            }
        }
        Self {
            noted: Instant::now(),
            uploads,
        }
    }

    /// Aborts those that have got no further.
    pub fn abort_abandoned(self, session: &S3Session, path: &Path) {
        if !self.uploads.is_empty() {
            sleep(LEAST_WATCH_TIME.saturating_sub(self.noted.elapsed()));
        }
        for upload in self.uploads {
            let parts = count_parts(session, path.as_ref(), &upload.id);
            if parts.is_ok_and(|parts| parts == upload.parts) {
                abort(session, path, &upload.id);
            }
        }
    }
}

/// Gives up the upload `id` of `path`.
pub fn abort(session: &S3Session, path: &Path, id: &String) {
    let request = session.store.abort_multipart(path, id);
    let _ = session.block_on(async { tokio::time::timeout(ABORT_TIMEOUT, request).await });
}
