//! Gathers all of a call, from an HTTP request or from a stored job.

use std::time::Instant;

use axum::extract::Request;
use axum::http::{HeaderMap, HeaderName, StatusCode, header};
use futures_util::TryStreamExt;
use polyrate_core::{Op, quoted};
use polyrate_jobs::{JobRequest, Lease, Payload};

use super::body::LimitedBody;
use super::multipart::{PartReader, is_multipart};
use super::parameters::CallParameters;
use super::query::Query;
use super::upload::{PartialUpload, Upload};
use crate::http::problem::Problem;
use crate::http::service::{Service, TimedStage, Weight};

/// What a client asks for. It holds the memory or the disk of its bytes.
pub struct Call {
    pub parameters: CallParameters,
    /// A filter that came as a file beside the signal.
    pub taps: Option<Upload>,
    /// The signal.
    pub upload: Upload,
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
        let accept = header_text(&head.headers, header::ACCEPT).map(String::from);
        let mut parameters = CallParameters::new(op, query.into_pairs(), accept)?;
        check_encoding(&head.headers)?;
        let mut body = LimitedBody::new(body, &service.limits)?;
        let mut signal = PartialUpload::new(&service.admission, body.length).await?;

        let began = Instant::now();
        let content_type = header_text(&head.headers, header::CONTENT_TYPE).unwrap_or_default();
        let taps = if is_multipart(content_type) {
            PartReader::new(body, content_type)?
                .read_all(&service.admission, &mut signal, &mut parameters)
                .await?
        } else {
            while let Some(chunk) = signal.wait_for(body.next_chunk()).await? {
                signal.push(&chunk).await?;
            }
            None
        };
        let upload = signal.finish().await?;
        let metrics = &service.metrics;
        metrics.time_stage(TimedStage::Upload, began.elapsed());

        Ok(Self {
            parameters,
            taps,
            upload,
        })
    }

    /// Reads back a call that was stored as [`Call::job_request`] and [`Call::job_input`].
    pub async fn load(service: &Service, lease: &dyn Lease) -> Result<Self, Problem> {
        let admission = &service.admission;
        let job = lease.job();
        let stored = job.request.clone();
        let parameters = CallParameters::new(stored.op.parse()?, stored.parameters, stored.accept)?;

        // The input is not fetched while other work leaves no room for the whole job. A job that
        // is too large to wait for may still fit when it is planned for this server's budget.
        if job.memory <= admission.budget.heavy_work() {
            drop(admission.work_memory(Weight::Heavy, job.memory).await?);
        }

        let mut signal_bytes_left = job.input_bytes.saturating_sub(stored.trailer_bytes);
        let mut signal = PartialUpload::new(admission, Some(signal_bytes_left)).await?;
        let mut taps = PartialUpload::new(admission, None).await?;
        let mut chunks = lease.input().await?;
        while let Some(chunk) = chunks.try_next().await? {
            let signal_bytes = signal_bytes_left.min(chunk.len() as u64);
            signal_bytes_left -= signal_bytes;
            let (of_signal, of_taps) = chunk.split_at(signal_bytes as usize);
            signal.push(of_signal).await?;
            taps.push(of_taps).await?;
        }
        let taps = match stored.trailer_bytes {
            0 => None,
            _ => Some(taps.finish().await?),
        };

        Ok(Self {
            parameters,
            taps,
            upload: signal.finish().await?,
        })
    }

    /// The parameters as a job stores them.
    pub fn job_request(&self) -> JobRequest {
        JobRequest {
            trailer_bytes: self.taps_size(),
            ..self.parameters.as_text.clone()
        }
    }

    /// The bytes that a job stores: the signal and then the taps, which are too long for a record.
    pub fn job_input(&self) -> Payload {
        let taps = self.taps.as_ref().map(Upload::payload);
        self.upload.payload().followed_by(taps.unwrap_or_default())
    }

    /// The weight of planning it, which is all that is known before that.
    pub fn weight(&self) -> Weight {
        Weight::of_body(self.upload.size + self.taps_size())
    }

    /// The memory that the signal and the taps take as they came.
    pub fn bytes_in_memory(&self) -> u64 {
        let taps = self.taps.as_ref().map(Upload::bytes_in_memory);
        self.upload.bytes_in_memory() + taps.unwrap_or(0)
    }

    pub fn taps_size(&self) -> u64 {
        match &self.taps {
            Some(taps) => taps.size,
            None => 0,
        }
    }
}

fn header_text(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}

fn check_encoding(headers: &HeaderMap) -> Result<(), Problem> {
    match header_text(headers, header::CONTENT_ENCODING) {
        None | Some("identity") => Ok(()),
        Some(encoding) => {
            let detail = format!(
                "`Content-Encoding` {} is not supported: send the body as it is",
                quoted(encoding)
            );
            Err(Problem::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, detail))
        }
    }
}
