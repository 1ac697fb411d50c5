//! Reads an object at any position, in flat memory.
//!
//! A small object comes whole, in one request. A large one is fetched in ranges, each on condition
//! that the object is still the one that was opened.

use std::fmt;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;
use futures_util::future::{BoxFuture, Shared};
use futures_util::{FutureExt, StreamExt};
use object_store::path::Path;
use object_store::{GetOptions, GetResult, ObjectMeta, ObjectStore};

use super::failure::RequestFailure;
use super::ranges::RangeCache;
use super::session::{Reply, S3Session};
use crate::bucket::WHOLE_OBJECT_BYTES;
use crate::data::ReadAt;
use crate::input::Input;

/// How much of a large object the request that opens it brings: enough for most headers.
const FIRST_RANGE: u64 = 1 << 20;

/// The bytes of a range, which may still be on their way.
type RangeBytes = Shared<BoxFuture<'static, Reply<Bytes>>>;

/// Opens the object at `path`.
pub fn open(session: &Arc<S3Session>, path: Path) -> io::Result<Input> {
    // The request has no range, since an empty object would refuse any.
    let answer = session.ask(session.store.get_opts(&path, GetOptions::new()))?;
    let object = answer.meta.clone();
    let size = object.size;
    if size <= WHOLE_OBJECT_BYTES {
        return Ok(Input::Bytes(session.ask(receive(answer, size))?));
    }

    let start = session.ask(receive(answer, FIRST_RANGE))?;
    let mut cache = RangeCache::new(size);
    cache.insert(0..FIRST_RANGE, 0, async { Ok(start) }.boxed().shared());
    let storage = Box::new(ObjectReader {
        cache: Mutex::new(cache),
        session: session.clone(),
        object,
    });
    Ok(Input::Remote { storage, size })
}

/// The first `length` bytes of the body of `answer`.
async fn receive(answer: GetResult, length: u64) -> Reply<Bytes> {
    let length = length as usize;
    let mut bytes = Vec::with_capacity(length);
    let mut chunks = answer.into_stream();
    while bytes.len() < length {
        let Some(chunk) = chunks.next().await.transpose()? else {
            return Err(RequestFailure::Unanswered("its answer broke off".into()));
        };
        bytes.extend_from_slice(&chunk[..chunk.len().min(length - bytes.len())]);
    }
    Ok(bytes.into())
}

/// An object that is too large to hold.
struct ObjectReader {
    cache: Mutex<RangeCache<RangeBytes>>,
    session: Arc<S3Session>,
    /// As it was when it was opened.
    object: ObjectMeta,
}

impl ObjectReader {
    /// Begins to fetch `range`, on condition that the object is still the one that was opened.
    fn fetch(&self, range: Range<u64>) -> RangeBytes {
        let length = range.end - range.start;
        let mut options = GetOptions::new().with_range(Some(range));
        options.if_match.clone_from(&self.object.e_tag);
        let store = self.session.store.clone();
        let opened = self.object.clone();

        let request = self.session.begin(async move {
            let answer = store.get_opts(&opened.location, options).await?;
            // Not every store heeds the condition.
            if answer.meta.e_tag != opened.e_tag || answer.meta.size != opened.size {
                return Err(RequestFailure::Refused {
                    status: http::StatusCode::PRECONDITION_FAILED.as_u16(),
                    body: String::new(),
                });
            }
            receive(answer, length).await
        });
        request.reply().boxed().shared()
    }
}

impl ReadAt for ObjectReader {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        if buffer.is_empty() || offset >= self.object.size {
            return Ok(0);
        }

        let mut cache = self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        let range = cache.find(offset, buffer.len() as u64, |range| self.fetch(range));
        drop(cache);

        let bytes = match range.content.peek() {
            Some(Ok(bytes)) => bytes.clone(),
            Some(Err(_)) | None => self.session.ask(range.content)?,
        };
        let rest = &bytes[(offset - range.start) as usize..];
        let count = rest.len().min(buffer.len());
        buffer[..count].copy_from_slice(&rest[..count]);
        Ok(count)
    }
}

impl fmt::Debug for ObjectReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.object.fmt(f)
    }
}
