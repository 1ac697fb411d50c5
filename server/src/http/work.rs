//! Planning, admitting and running a call, all off the async runtime.

use std::fs::File;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::body::Body;
use axum::http::{HeaderName, HeaderValue, header};
use axum::response::Response;
use bytes::Bytes;
use futures_util::{StreamExt, stream};
use polyrate::Control;
use polyrate_jobs::{Chunks, Content};
use tokio::task::spawn_blocking;

use super::Service;
use super::admission::{LIGHT_BODY, Share, Weight};
use super::call::Call;
use super::problem::Problem;
use polyrate_convert::{self as convert, Conversion, Cost, Limits, Summary};

/// Stops the work when whoever waits for it has gone.
#[derive(Default)]
pub struct Waiter(pub Control);

impl Drop for Waiter {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

/// A call that has been planned, and is within the server's limits.
pub struct Planned {
    job: Conversion,
    pub call: Call,
}

/// A finished call. It keeps its share of memory or disk for as long as any of its bytes live.
pub struct Answer {
    pub headers: Vec<(String, String)>,
    bytes: u64,
    body: AnswerBody,
}

enum AnswerBody {
    Memory(Vec<Bytes>),
    File(Arc<File>, Share),
}

struct Counted(
    Bytes,
    #[expect(dead_code, reason = "it is held to be dropped")] Arc<Share>,
);

impl AsRef<[u8]> for Counted {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl Call {
    /// What reading its header may weigh, before its work is known.
    pub fn weight(&self) -> Weight {
        let bytes = self.upload.size + self.taps.as_ref().map_or(0, |taps| taps.file.len() as u64);
        if bytes <= LIGHT_BODY {
            Weight::Light
        } else {
            Weight::Heavy
        }
    }

    /// Plans a new call, and refuses one that is past a limit. It blocks.
    pub fn plan(self, service: &Service) -> Result<Planned, Problem> {
        let settings = &service.settings;
        let planned = self.plan_within(service, settings.max_body, settings.max_output)?;
        let (work, most) = (planned.cost().multiply_adds, settings.max_work);
        if work > most {
            return Err(Problem::too_large(format!(
                "the work would take {work:.1e} multiply-adds, past the limit of {most:.1e} (--max-work): use a \
                 shorter filter, send the signal in pieces, or raise the limit"
            )));
        }
        Ok(planned)
    }

    /// Plans it within the memory budget and these sizes. It blocks.
    pub fn plan_within(
        self,
        service: &Service,
        max_input: u64,
        max_output: u64,
    ) -> Result<Planned, Problem> {
        let mut request = self.terms.request.clone();
        if let Some(taps) = &self.taps {
            request.set_taps(&taps.file)?;
        }
        let admission = &service.admission;
        let memory = admission.largest_share() - self.upload.bytes_in_memory();
        let limits = Limits {
            memory,
            stream_above: admission.budget / 4,
            max_input,
            max_output,
        };
        Ok(Planned {
            job: Conversion::new(&service.engine, request, self.upload.input()?, &limits)?,
            call: self,
        })
    }
}

impl Planned {
    pub fn cost(&self) -> Cost {
        self.job.cost()
    }

    pub fn weight(&self, service: &Service) -> Weight {
        let Cost {
            memory,
            multiply_adds,
            streamed,
            ..
        } = self.cost();
        let is_light = self.call.weight() == Weight::Light
            && !streamed
            && service.admission.is_light(memory, multiply_adds);
        if is_light {
            Weight::Light
        } else {
            Weight::Heavy
        }
    }

    /// Waits briefly for its memory, and for the disk that a streamed answer takes.
    pub async fn reserve(
        cost: Cost,
        weight: Weight,
        service: &Service,
    ) -> Result<(Share, Share), Problem> {
        let disk = if cost.streamed {
            service.admission.disk(cost.output_bytes).await?
        } else {
            Share::default()
        };
        Ok((service.admission.work(weight, cost.memory).await?, disk))
    }

    /// It blocks.
    pub fn run(
        self,
        service: &Service,
        (mut memory, disk): (Share, Share),
        control: &Control,
    ) -> convert::Result<Answer> {
        let (body, summary) = self.job.run(&std::env::temp_dir(), control)?;
        drop(self.call);
        let body = match body {
            convert::Body::File(file) => AnswerBody::File(file.into(), disk),
            convert::Body::Chunks(chunks) => {
                memory.shrink(summary.bytes);
                let memory = Arc::new(memory);
                AnswerBody::Memory(
                    chunks
                        .into_iter()
                        .map(|chunk| Bytes::from_owner(Counted(chunk, memory.clone())))
                        .collect(),
                )
            }
        };
        for (stage, time) in stages(&summary) {
            service.metrics.stage(stage, time);
        }
        service
            .metrics
            .samples(summary.backend.name(), summary.samples);
        Ok(Answer {
            headers: headers(&summary),
            bytes: summary.bytes,
            body,
        })
    }
}

fn stages(summary: &Summary) -> [(&'static str, Duration); 3] {
    [
        ("decode", summary.decode),
        ("compute", summary.compute),
        ("encode", summary.encode),
    ]
}

fn headers(summary: &Summary) -> Vec<(String, String)> {
    let timing =
        stages(summary).map(|(stage, time)| format!("{stage};dur={:.3}", time.as_secs_f64() * 1e3));
    let charset = if summary.media_type.starts_with("text/") {
        "; charset=utf-8"
    } else {
        ""
    };
    let headers = [
        (
            "content-type",
            Some(format!("{}{charset}", summary.media_type)),
        ),
        ("polyrate-backend", Some(summary.backend.to_string())),
        ("polyrate-rate", summary.rate.map(|rate| rate.to_string())),
        (
            "polyrate-dtype",
            summary.dtype.map(|dtype| dtype.to_string()),
        ),
        ("polyrate-clipped", Some(summary.clipped.to_string())),
        ("server-timing", Some(timing.join(", "))),
    ];
    headers
        .into_iter()
        .filter_map(|(name, value)| Some((name.into(), value?)))
        .collect()
}

/// The length is always stated, so an answer that breaks off never looks whole.
pub fn respond(headers: &[(String, String)], bytes: u64, body: Chunks) -> Response {
    let mut response = Response::new(Body::from_stream(body));
    let valid = |(name, value): &(String, String)| {
        Some((
            HeaderName::try_from(name).ok()?,
            HeaderValue::try_from(value).ok()?,
        ))
    };
    response
        .headers_mut()
        .extend(headers.iter().filter_map(valid));
    response
        .headers_mut()
        .insert(header::CONTENT_LENGTH, bytes.into());
    response
}

impl Answer {
    pub fn content(&self) -> Content {
        match &self.body {
            AnswerBody::Memory(chunks) => chunks
                .iter()
                .cloned()
                .fold(Content::default(), Content::followed_by),
            AnswerBody::File(file, _) => Content::file(file.clone(), self.bytes),
        }
    }

    fn into_response(self) -> Response {
        let body = match self.body {
            AnswerBody::Memory(chunks) => stream::iter(chunks).map(Ok).boxed(),
            AnswerBody::File(file, share) => Content::file(file, self.bytes)
                .stream()
                .inspect(move |_| _ = &share)
                .boxed(),
        };
        respond(&self.headers, self.bytes, body)
    }
}

enum Step {
    Done(Answer),
    Waiting(Box<Planned>, Share),
}

/// Answers a direct call. If nothing has to be waited for, that takes one trip to another thread.
pub async fn answer(service: &Arc<Service>, call: Call) -> Result<Response, Problem> {
    let (waiter, guess, began) = (Waiter::default(), call.weight(), Instant::now());
    let turn = service.admission.turn(guess).await?;
    let mut queued = began.elapsed();
    let (shared, control) = (service.clone(), waiter.0.clone());
    let step = spawn_blocking(move || -> Result<Step, Problem> {
        let planned = call.plan(&shared)?;
        let can_run = planned.weight(&shared) == guess && !planned.cost().streamed;
        Ok(
            match can_run
                .then(|| shared.admission.try_work(guess, planned.cost().memory))
                .flatten()
            {
                Some(memory) => {
                    let _turn = turn;
                    Step::Done(planned.run(&shared, (memory, Share::default()), &control)?)
                }
                None => Step::Waiting(Box::new(planned), turn),
            },
        )
    });
    let answer = match step.await?? {
        Step::Done(answer) => answer,
        Step::Waiting(planned, mut turn) => {
            let (weight, began) = (planned.weight(service), Instant::now());
            if weight != guess {
                drop(turn);
                turn = service.admission.turn(weight).await?;
            }
            let shares = Planned::reserve(planned.cost(), weight, service).await?;
            queued += began.elapsed();
            let (shared, control) = (service.clone(), waiter.0.clone());
            spawn_blocking(move || {
                let _turn = turn;
                planned.run(&shared, shares, &control)
            })
            .await??
        }
    };
    service.metrics.stage("queue", queued);
    Ok(answer.into_response())
}
