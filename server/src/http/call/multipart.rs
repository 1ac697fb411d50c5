//! Reads a `multipart/form-data` body: the part `data` is the signal, `taps` is a filter's file,
//! and any other part is a parameter.

use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytes::Bytes;
use futures_util::stream;
use multer::{Field, Multipart};
use polyrate_core::quoted;

use super::body::LimitedBody;
use super::parameters::CallParameters;
use super::upload::{PartialUpload, Upload};
use crate::http::problem::Problem;
use crate::http::service::Admission;

/// The most text in all the parts that are parameters: as much as a URL can hold.
const MOST_PARAMETER_BYTES: usize = 64 << 10;
/// The most that the parser may take in without giving out any content. It buffers all of that,
/// outside the memory budget.
const MOST_BUFFERED_BYTES: u64 = 4 << 20;

/// Whether a body of this `Content-Type` has parts.
pub fn is_multipart(content_type: &str) -> bool {
    content_type.to_ascii_lowercase().starts_with("multipart/")
}

/// The two parts that may be large.
struct FileParts<'a, 'signal> {
    signal: &'signal mut PartialUpload<'a>,
    taps: PartialUpload<'a>,
}

impl FileParts<'_, '_> {
    /// Whichever part `arrival` is of, both may hold memory that others need meanwhile.
    async fn wait_for<T>(&mut self, arrival: impl Future<Output = T>) -> T {
        self.signal.wait_for(self.taps.wait_for(arrival)).await
    }
}

/// A multipart body that is still to be read.
pub struct PartReader {
    parts: Multipart<'static>,
    /// What the parser has taken in since it last gave out content.
    buffered_bytes: Arc<AtomicU64>,
    /// The names and values of the parameters so far.
    parameter_bytes: usize,
}

impl PartReader {
    pub fn new(body: LimitedBody, content_type: &str) -> Result<Self, Problem> {
        let boundary = multer::parse_boundary(content_type)?;
        let buffered_bytes = Arc::new(AtomicU64::new(0));

        let start = (body, buffered_bytes.clone());
        let chunks = stream::try_unfold(start, |(mut body, buffered_bytes)| async move {
            let Some(chunk) = body.next_chunk().await? else {
                return Ok(None);
            };
            if buffered_bytes.fetch_add(chunk.len() as u64, Relaxed) > MOST_BUFFERED_BYTES {
                return Err(malformed("its boundary does not come"));
            }
            Ok(Some((chunk, (body, buffered_bytes))))
        });

        Ok(Self {
            parts: Multipart::new(chunks, boundary),
            buffered_bytes,
            parameter_bytes: 0,
        })
    }

    /// Reads every part into `signal` or `parameters`, and returns the taps if there are any.
    pub async fn read_all<'a>(
        mut self,
        admission: &'a Admission,
        signal: &mut PartialUpload<'a>,
        parameters: &mut CallParameters,
    ) -> Result<Option<Upload>, Problem> {
        let mut files = FileParts {
            signal,
            // It takes no room until it has content.
            taps: PartialUpload::new(admission, None).await?,
        };
        let mut has_signal = false;
        let mut has_taps = false;

        while let Some(mut part) = files.wait_for(self.parts.next_field()).await? {
            let name = part.name().unwrap_or_default().to_owned();
            match name.as_str() {
                "data" if has_signal => return Err(repeated(&name)),
                "data" => {
                    has_signal = true;
                    while let Some(chunk) = files.wait_for(self.next_chunk(&mut part)).await? {
                        files.signal.push(&chunk).await?;
                    }
                }
                "taps" if has_taps => return Err(repeated(&name)),
                "taps" => {
                    has_taps = true;
                    while let Some(chunk) = files.wait_for(self.next_chunk(&mut part)).await? {
                        files.taps.push(&chunk).await?;
                    }
                }
                _ => {
                    let reading = self.read_parameter(&mut part, &name);
                    let added = parameters.add(&name, files.wait_for(reading).await?);
                    added.map_err(|error| error.within("a part other than `data`"))?;
                }
            }
        }

        if !has_signal {
            return Err(malformed("the signal is missing"));
        }
        if !has_taps {
            return Ok(None);
        }
        Ok(Some(files.taps.finish().await?))
    }

    async fn read_parameter(
        &mut self,
        part: &mut Field<'_>,
        name: &str,
    ) -> Result<String, Problem> {
        let mut content = Vec::new();
        while let Some(chunk) = self.next_chunk(part).await? {
            if self.parameter_bytes + content.len() + chunk.len() > MOST_PARAMETER_BYTES {
                let name = quoted(name);
                return Err(malformed(format!(
                    "part {name} is too long for a parameter"
                )));
            }
            content.extend(chunk);
        }
        let value = String::from_utf8_lossy(&content).into_owned();
        self.parameter_bytes += name.len() + value.len();
        Ok(value)
    }

    async fn next_chunk(&mut self, part: &mut Field<'_>) -> Result<Option<Bytes>, Problem> {
        let chunk = part.chunk().await?;
        if chunk.is_some() {
            self.buffered_bytes.store(0, Relaxed);
        }
        Ok(chunk)
    }
}

fn malformed(cause: impl Display) -> Problem {
    Problem::bad_request(format!(
        "cannot read the multipart body ({cause}): send multipart/form-data with the signal in one \
         part named `data`"
    ))
}

fn repeated(name: &str) -> Problem {
    malformed(format!("the part `{name}` comes twice"))
}

impl From<multer::Error> for Problem {
    fn from(error: multer::Error) -> Self {
        let multer::Error::StreamReadFailed(cause) = error else {
            return malformed(error);
        };
        // A refusal by `LimitedBody` comes back out of the parser, and keeps its status.
        match cause.downcast::<Problem>() {
            Ok(problem) => *problem,
            Err(cause) => malformed(cause),
        }
    }
}
