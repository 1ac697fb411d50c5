//! Prometheus metrics. No label takes text from a request.

use std::time::Duration;

use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use super::Service;

pub const MEDIA_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type Label = [(&'static str, &'static str); 1];
type Seconds<L> = Family<L, Histogram, fn() -> Histogram>;

pub struct Metrics {
    requests: Family<[(&'static str, String); 2], Counter>,
    request_seconds: Seconds<[(&'static str, String); 1]>,
    stage_seconds: Seconds<Label>,
    samples: Family<Label, Counter>,
    jobs: Family<Label, Counter>,
}

fn seconds() -> Histogram {
    Histogram::new(exponential_buckets(0.000_25, 2.0, 20))
}

impl Metrics {
    pub fn new() -> Self {
        let metrics = Self {
            requests: Family::default(),
            request_seconds: Family::new_with_constructor(seconds),
            stage_seconds: Family::new_with_constructor(seconds),
            samples: Family::default(),
            jobs: Family::default(),
        };
        // A series that starts at zero shows its first increase.
        for backend in ["cpu", "gpu"] {
            metrics.samples(backend, 0);
        }
        for event in ["accepted", "done", "failed", "cancelled", "put_off"] {
            metrics.jobs.get_or_create(&[("event", event)]).inc_by(0);
        }
        metrics
    }

    /// `route` is a pattern of the router, never a path.
    pub fn request(&self, route: &str, status: u16, time: Duration) {
        self.requests
            .get_or_create(&[("route", route.into()), ("status", status.to_string())])
            .inc();
        self.request_seconds
            .get_or_create(&[("route", route.into())])
            .observe(time.as_secs_f64());
    }

    pub fn stage(&self, stage: &'static str, time: Duration) {
        self.stage_seconds
            .get_or_create(&[("stage", stage)])
            .observe(time.as_secs_f64());
    }

    pub fn samples(&self, backend: &'static str, count: u64) {
        self.samples
            .get_or_create(&[("backend", backend)])
            .inc_by(count);
    }

    pub fn job(&self, event: &'static str) {
        self.jobs.get_or_create(&[("event", event)]).inc();
    }
}

/// The counters, with the gauges read now.
pub async fn render(service: &Service) -> String {
    let Service {
        metrics,
        admission,
        engine,
        store,
        ..
    } = service;
    let usage = tokio::time::timeout(Duration::from_secs(1), store.usage())
        .await
        .ok()
        .and_then(Result::ok);
    let mut registry = Registry::with_prefix("polyrate");
    registry.register(
        "requests",
        "Requests answered; 499 if the client left first",
        metrics.requests.clone(),
    );
    registry.register(
        "request_seconds",
        "Time until the answer begins",
        metrics.request_seconds.clone(),
    );
    registry.register(
        "stage_seconds",
        "Time in each stage of the work",
        metrics.stage_seconds.clone(),
    );
    registry.register(
        "samples",
        "Output samples of all channels",
        metrics.samples.clone(),
    );
    registry.register(
        "jobs",
        "What happened to jobs on this server",
        metrics.jobs.clone(),
    );
    registry.register(
        "fallbacks",
        "Work that the CPU finished after a GPU fault",
        ConstCounter::new(engine.fallbacks()),
    );
    let gauges = [
        (
            "requests_waiting",
            "Requests waiting for memory or a turn",
            Some(admission.requests_waiting()),
        ),
        (
            "requests_computing",
            "Direct requests that have a turn",
            Some(admission.requests_computing()),
        ),
        (
            "memory_used_bytes",
            "The part of the memory budget that is reserved",
            Some(admission.memory_in_use()),
        ),
        (
            "memory_budget_bytes",
            "The memory budget",
            Some(admission.budget),
        ),
        (
            "spooled_bytes",
            "Temporary files of bodies and answers",
            Some(admission.disk_in_use()),
        ),
        (
            "job_store_up",
            "Whether the job store answers",
            Some(usage.is_some().into()),
        ),
        (
            "job_store_bytes",
            "What counts against the job quota",
            usage.map(|usage| usage.bytes),
        ),
        (
            "jobs_unfinished",
            "Jobs queued or running, on all servers of the store",
            usage.map(|usage| usage.unfinished),
        ),
    ];
    for (name, help, value) in gauges {
        if let Some(value) = value {
            registry.register(
                name,
                help,
                ConstGauge::new(value.min(i64::MAX as u64) as i64),
            );
        }
    }
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry)
        .expect("a String takes any text");
    text
}
