//! From an HTTP request to what it asks for: its parameters, its taps and its signal.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use axum::body::Body;
use axum::extract::Request;
use axum::http::{HeaderMap, StatusCode, Uri, header};
use bytes::Bytes;
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use hyper::body::Body as _;
use polyrate_core::{Op, Value, quoted};
use tokio::time::{Instant, timeout_at};

use super::Service;
use super::admission::Share;
use super::flags::Settings;
use super::problem::Problem;
use super::upload::{Intake, Upload};
use polyrate_convert as convert;
use polyrate_convert::size::Size;

/// An upload slower than this on average counts as stalled, in bytes a second.
const SLOWEST: f64 = 1024.0;
/// The most text in the parts of a multipart body other than `data` and `taps`.
const MAX_FIELD_BYTES: usize = 64 << 10;
/// The most that the multipart parser may hold while it looks for the next part.
const MAX_BETWEEN_PARTS: u64 = 4 << 20;

/// A query string's names and values, in order.
pub struct Query(pub Vec<(String, String)>);

impl Query {
    pub fn of(uri: &Uri) -> Self {
        Self(
            form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes())
                .into_owned()
                .collect(),
        )
    }

    /// Takes out a parameter that belongs to the route and not to the operation.
    pub fn take<T: Value + PartialEq>(&mut self, name: &str) -> Result<Option<T>, Problem> {
        let mut found = None;
        for (_, text) in self.0.extract_if(.., |pair| pair.0 == name) {
            let value = T::read_as(name, &text)?;
            if found.is_some_and(|earlier| earlier != value) {
                return Err(Problem::bad_request(format!(
                    "`{name}` is given twice with different values: give it once"
                )));
            }
            found = Some(value);
        }
        Ok(found)
    }

    pub fn take_op(&mut self) -> Result<Op, Problem> {
        let names = || {
            Op::ALL
                .iter()
                .map(|op| op.name())
                .collect::<Vec<_>>()
                .join(", ")
        };
        self.take("op")?.ok_or_else(|| {
            Problem::bad_request(format!("`op` is missing: give one of {}", names()))
        })
    }
}

/// A request whose parameters have been checked, kept also as the text that a job stores.
pub struct Terms {
    pub request: convert::Request,
    pub text: polyrate_jobs::Request,
}

impl Terms {
    pub fn new(
        op: Op,
        parameters: Vec<(String, String)>,
        accept: Option<String>,
    ) -> Result<Self, Problem> {
        let mut request = convert::Request::new(op);
        parameters
            .iter()
            .try_for_each(|(name, text)| request.set(name, text))?;
        request.accept(accept.as_deref().unwrap_or_default());
        Ok(Self {
            request,
            text: polyrate_jobs::Request {
                op: op.name().into(),
                parameters,
                accept,
                trailer_bytes: 0,
            },
        })
    }
}

/// The content of a `taps` part, which is parsed off the async runtime.
#[derive(Default)]
pub struct Taps {
    pub file: Vec<u8>,
    covered: usize,
    share: Share,
}

impl Taps {
    pub async fn push(&mut self, service: &Service, chunk: &[u8]) -> Result<(), Problem> {
        // Two bytes of text can become a tap of eight.
        const GROWTH: u64 = 5;
        let (size, most) = (
            self.file.len() + chunk.len(),
            service.admission.largest_upload() / GROWTH / 4,
        );
        if size as u64 > most {
            return Err(Problem::too_large(format!(
                "`taps` is past its limit of {}, which follows from --memory: use a shorter filter",
                Size(most)
            )));
        }
        if size > self.covered {
            self.share.add(
                service
                    .admission
                    .upload(GROWTH * (size + size / 8 - self.covered) as u64)
                    .await?,
            );
            self.covered = size + size / 8;
        }
        self.file.extend_from_slice(chunk);
        Ok(())
    }
}

/// All of a request.
pub struct Call {
    pub terms: Terms,
    pub taps: Option<Taps>,
    pub upload: Upload,
}

fn text(headers: &HeaderMap, name: header::HeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}

fn past_max_body(most: u64) -> Problem {
    Problem::too_large(format!(
        "the body is past the limit of {} (--max-body): send it in pieces, or raise the limit",
        Size(most)
    ))
}

/// The body's pieces, within the limits of size and time.
fn pieces(
    body: Body,
    settings: &Settings,
) -> impl Stream<Item = Result<Bytes, Problem>> + Send + use<> {
    let (most, stall, began) = (settings.max_body, settings.stall, Instant::now());
    stream::try_unfold(
        (body.into_data_stream(), 0),
        move |(mut body, size): (_, u64)| async move {
            let deadline = (began + Duration::from_secs_f64(size as f64 / SLOWEST))
                .min(Instant::now())
                + stall;
            match timeout_at(deadline, body.next()).await {
                Ok(None) => Ok(None),
                Ok(Some(Ok(piece))) => match size + piece.len() as u64 {
                    size if size > most => Err(past_max_body(most)),
                    size => Ok(Some((piece, (body, size)))),
                },
                Ok(Some(Err(_))) => Err(Problem::bad_request(format!(
                    "the body broke off after {size} bytes: send as many as Content-Length or the chunk sizes say"
                ))),
                Err(_) => Err(Problem::new(
                    StatusCode::REQUEST_TIMEOUT,
                    format!(
                        "the upload stalled after {size} bytes (--stall-timeout): send it again, without pauses"
                    ),
                )),
            }
        },
    )
}

impl Call {
    /// Checks all that can be checked before the upload, and then takes it.
    pub async fn receive(
        service: &Service,
        op: Op,
        query: Query,
        request: Request,
    ) -> Result<Self, Problem> {
        service.refuse_if_draining()?;
        let (head, body) = request.into_parts();
        let terms = Terms::new(
            op,
            query.0,
            text(&head.headers, header::ACCEPT).map(String::from),
        )?;
        if let Some(coding) =
            text(&head.headers, header::CONTENT_ENCODING).filter(|&coding| coding != "identity")
        {
            let detail = format!(
                "`Content-Encoding` {} is not supported: send the body as it is",
                quoted(coding)
            );
            return Err(Problem::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, detail));
        }
        let length = body.size_hint().exact();
        if length.is_some_and(|length| length > service.settings.max_body) {
            return Err(past_max_body(service.settings.max_body));
        }
        let mut intake = Intake::new(&service.admission, length).await?;
        let (began, pieces) = (Instant::now(), pieces(body, &service.settings));
        let content_type = text(&head.headers, header::CONTENT_TYPE).unwrap_or_default();
        let (terms, taps) = if content_type.to_ascii_lowercase().starts_with("multipart/") {
            receive_parts(service, content_type, pieces, terms, &mut intake).await?
        } else {
            let mut pieces = std::pin::pin!(pieces);
            while let Some(piece) = pieces.try_next().await? {
                intake.push(&piece).await?;
            }
            (terms, None)
        };
        let upload = intake.finish().await?;
        service.metrics.stage("upload", began.elapsed());
        Ok(Self {
            terms,
            taps,
            upload,
        })
    }
}

fn malformed(cause: impl std::fmt::Display) -> Problem {
    Problem::bad_request(format!(
        "cannot read the multipart body ({cause}): send multipart/form-data with the signal in one part named `data`"
    ))
}

impl From<multer::Error> for Problem {
    fn from(error: multer::Error) -> Self {
        match error {
            multer::Error::StreamReadFailed(cause) => {
                cause.downcast().map_or_else(malformed, |problem| *problem)
            }
            other => malformed(other),
        }
    }
}

/// The part `data` goes to `intake`, `taps` is a file, and any other part is a parameter.
async fn receive_parts(
    service: &Service,
    content_type: &str,
    pieces: impl Stream<Item = Result<Bytes, Problem>> + Send,
    mut terms: Terms,
    intake: &mut Intake<'_>,
) -> Result<(Terms, Option<Taps>), Problem> {
    let held = Arc::new(AtomicU64::new(0));
    let pieces = pieces.map(|piece| {
        let piece = piece?;
        if held.fetch_add(piece.len() as u64, Relaxed) > MAX_BETWEEN_PARTS {
            return Err(malformed("its boundary does not come"));
        }
        Ok(piece)
    });
    let mut parts = multer::Multipart::new(pieces, multer::parse_boundary(content_type)?);
    let (mut has_data, mut taps, mut field_bytes) = (false, None, 0);
    while let Some(mut part) = parts.next_field().await? {
        let name = part.name().unwrap_or_default().to_owned();
        let (mut field, mut file) = (Vec::new(), Taps::default());
        while let Some(chunk) = part.chunk().await? {
            held.store(0, Relaxed);
            match name.as_str() {
                "data" => intake.push(&chunk).await?,
                "taps" => file.push(service, &chunk).await?,
                _ if field_bytes + field.len() + chunk.len() <= MAX_FIELD_BYTES => {
                    field.extend(chunk)
                }
                _ => {
                    return Err(malformed(format_args!(
                        "part {} is too long for a parameter",
                        quoted(&name)
                    )));
                }
            }
        }
        let is_repeat = match name.as_str() {
            "data" => std::mem::replace(&mut has_data, true),
            "taps" => taps.replace(file).is_some(),
            _ => {
                let value = String::from_utf8_lossy(&field).into_owned();
                terms
                    .request
                    .set(&name, &value)
                    .map_err(|error| error.within("a part other than `data`"))?;
                field_bytes += name.len() + value.len();
                terms.text.parameters.push((name.clone(), value));
                false
            }
        };
        if is_repeat {
            return Err(malformed(format_args!("the part `{name}` comes twice")));
        }
    }
    if has_data {
        Ok((terms, taps))
    } else {
        Err(malformed("the signal is missing"))
    }
}
