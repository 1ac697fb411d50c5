//! Writes an object in flat memory, so that it appears whole or not at all.
//!
//! A small object goes in one request when it is committed. A large one goes as a multipart upload,
//! whose parts are sent while the next is computed. The first part is sent last, since a header may
//! be corrected once the length is known.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use object_store::multipart::{MultipartStore, PartId};
use object_store::path::Path;
use object_store::{Attribute, Attributes, ObjectStore};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::abandoned::{EarlierUploads, abort};
use super::session::{BackgroundRequest, S3Session};
use crate::bucket::{MOST_PARTS_SENT_AT_ONCE, ObjectDraft, PART_BYTES};
use crate::fault::store_error;
use crate::hidden::UploadGuard;

/// S3 allows 10,000 parts. Their size doubles after each so many, which reaches 8 TiB.
const PARTS_PER_DOUBLING: usize = 1000;

/// How long an upload that is given up waits for its parts that are on their way.
const LAST_PARTS_TIMEOUT: Duration = Duration::from_secs(5);

/// A header holds only ASCII, and runs of spaces in it may shrink.
const ESCAPED_IN_LABEL: &AsciiSet = &CONTROLS.add(b' ').add(b'%');

/// Where an object's label is kept: in the header `x-amz-meta-polyrate`.
pub fn label_attribute() -> Attribute {
    Attribute::Metadata("polyrate".into())
}

/// An object that is being written.
pub struct ObjectWriter {
    session: Arc<S3Session>,
    path: Path,
    attributes: Attributes,
    first_part: Vec<u8>,
    /// The part that is being filled, once the first is full.
    next_part: Vec<u8>,
    upload: Option<MultipartUpload>,
    /// Why a part was lost. Nothing more can be written then, and nothing committed.
    failure: Option<io::Error>,
}

/// An upload that the store knows of. It is aborted when dropped, unless it has been completed.
struct MultipartUpload {
    id: String,
    /// The parts that have arrived, from the second on.
    arrived: Vec<PartId>,
    // Before `guard`, so that sending stops before the upload is aborted.
    sending: PartsOnTheirWay,
    guard: UploadGuard,
    earlier: EarlierUploads,
}

/// Parts that are being sent, the oldest first. When dropped, it lets them arrive: S3 may keep a
/// part that arrives after its upload was aborted, and with it the upload.
struct PartsOnTheirWay {
    session: Arc<S3Session>,
    requests: VecDeque<BackgroundRequest<PartId>>,
}

impl Drop for PartsOnTheirWay {
    fn drop(&mut self) {
        let all_replies = async {
            while let Some(request) = self.requests.pop_front() {
                let _ = request.reply().await;
            }
        };
        let _ = self
            .session
            .block_on(async { tokio::time::timeout(LAST_PARTS_TIMEOUT, all_replies).await });
    }
}

impl MultipartUpload {
    fn begin(session: &Arc<S3Session>, path: &Path, attributes: Attributes) -> io::Result<Self> {
        let earlier = EarlierUploads::note(session, path);
        let id = session.ask(session.store.create_multipart_opts(path, attributes.into()))?;
        let guard = UploadGuard::new({
            let session = session.clone();
            let path = path.clone();
            let id = id.clone();
            move || abort(&session, &path, &id)
        });
        Ok(Self {
            id,
            arrived: Vec::new(),
            sending: PartsOnTheirWay {
                session: session.clone(),
                requests: VecDeque::new(),
            },
            guard,
            earlier,
        })
    }

    /// The index, from 0, of the part that is being filled.
    fn next_index(&self) -> usize {
        1 + self.arrived.len() + self.sending.requests.len()
    }

    /// Begins to send `bytes` as the part `index`, once there is room for another.
    fn send(
        &mut self,
        session: &S3Session,
        path: &Path,
        index: usize,
        bytes: Vec<u8>,
    ) -> io::Result<()> {
        self.wait_for_parts(session, MOST_PARTS_SENT_AT_ONCE - 1)?;

        let store = session.store.clone();
        let path = path.clone();
        let id = self.id.clone();
        let request = async move { Ok(store.put_part(&path, &id, index, bytes.into()).await?) };
        self.sending.requests.push_back(session.begin(request));
        Ok(())
    }

    /// Waits until at most `most_left` parts are on their way.
    fn wait_for_parts(&mut self, session: &S3Session, most_left: usize) -> io::Result<()> {
        while self.sending.requests.len() > most_left
            && let Some(oldest) = self.sending.requests.pop_front()
        {
            self.arrived.push(session.ask(oldest.reply())?);
        }
        Ok(())
    }
}

impl ObjectWriter {
    pub fn new(session: Arc<S3Session>, path: Path) -> Self {
        Self {
            session,
            path,
            attributes: Attributes::new(),
            first_part: Vec::new(),
            next_part: Vec::new(),
            upload: None,
            failure: None,
        }
    }

    /// The size at which the part that is being filled is sent.
    fn part_bytes(&self) -> usize {
        match &self.upload {
            Some(upload) => PART_BYTES << (upload.next_index() / PARTS_PER_DOUBLING),
            None => PART_BYTES,
        }
    }

    fn send_next_part(&mut self) -> io::Result<()> {
        // Taken out, so that after a failure the upload is dropped, and so aborted.
        let mut upload = match self.upload.take() {
            Some(upload) => upload,
            None => MultipartUpload::begin(&self.session, &self.path, self.attributes.clone())?,
        };
        let part = std::mem::take(&mut self.next_part);
        upload.send(&self.session, &self.path, upload.next_index(), part)?;
        self.upload = Some(upload);
        Ok(())
    }

    fn complete(self, mut upload: MultipartUpload) -> io::Result<()> {
        let session = &self.session;
        let path = &self.path;
        if !self.next_part.is_empty() {
            upload.send(session, path, upload.next_index(), self.next_part)?;
        }
        upload.send(session, path, 0, self.first_part)?;
        upload.wait_for_parts(session, 0)?;

        // First, since a later run would keep the object, and so never come here.
        upload.earlier.abort_abandoned(session, path);

        let mut parts = upload.arrived;
        parts.rotate_right(1);
        session.ask(session.store.complete_multipart(path, &upload.id, parts))?;
        upload.guard.keep();
        Ok(())
    }
}

impl Write for ObjectWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Some(failure) = &self.failure {
            return Err(store_error(failure.kind(), failure.to_string()));
        }
        if self.first_part.len() < PART_BYTES {
            return Ok(fill(&mut self.first_part, PART_BYTES, bytes));
        }

        if self.next_part.len() == self.part_bytes()
            && let Err(error) = self.send_next_part()
        {
            self.failure = Some(error);
            return self.write(bytes);
        }
        let size = self.part_bytes();
        self.next_part.reserve_exact(size - self.next_part.len());
        Ok(fill(&mut self.next_part, size, bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Appends as many of `bytes` as leave `part` within `size`, and returns their count.
fn fill(part: &mut Vec<u8>, size: usize, bytes: &[u8]) -> usize {
    let count = bytes.len().min(size - part.len());
    part.extend_from_slice(&bytes[..count]);
    count
}

impl ObjectDraft for ObjectWriter {
    fn set_label(&mut self, label: String) {
        let escaped = utf8_percent_encode(&label, ESCAPED_IN_LABEL).to_string();
        self.attributes.insert(label_attribute(), escaped.into());
    }

    fn overwrite_start(&mut self, head: &[u8]) -> io::Result<()> {
        let Some(start) = self.first_part.get_mut(..head.len()) else {
            let message = "the header is too long to correct in an object: write to a file";
            return Err(store_error(io::ErrorKind::Unsupported, message));
        };
        start.copy_from_slice(head);
        Ok(())
    }

    fn commit(mut self: Box<Self>) -> io::Result<()> {
        if let Some(failure) = self.failure.take() {
            return Err(failure);
        }
        if let Some(upload) = self.upload.take() {
            return self.complete(upload);
        }

        let parts = [self.first_part, self.next_part].map(bytes::Bytes::from);
        let content = parts.into_iter().filter(|part| !part.is_empty()).collect();
        let store = &self.session.store;
        let request = store.put_opts(&self.path, content, self.attributes.into());
        self.session.ask(request)?;
        Ok(())
    }
}
