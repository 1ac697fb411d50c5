//! Prometheus metrics. No label takes text from a request, so clients cannot add series.

use std::time::Duration;

use polyrate::{Backend, Engine, GpuStatus};
use polyrate_jobs::{StoreError, StoreUsage};
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use super::admission::Admission;
use super::connections::ConnectionLimit;

/// The histograms' buckets double from a quarter of a millisecond to a little over two minutes.
const FIRST_BUCKET_SECONDS: f64 = 0.000_25;
const BUCKETS: u16 = 20;

/// The names and values of `N` labels.
type Labels<Value, const N: usize> = [(&'static str, Value); N];
type Histograms<L> = Family<L, Histogram, fn() -> Histogram>;

/// A part of a request whose time is measured.
#[derive(Clone, Copy, Debug)]
pub enum TimedStage {
    Upload,
    Queue,
    Decode,
    Compute,
    Encode,
}

impl TimedStage {
    /// Its name in the metrics and in `Server-Timing`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Upload => "upload",
            Self::Queue => "queue",
            Self::Decode => "decode",
            Self::Compute => "compute",
            Self::Encode => "encode",
        }
    }
}

/// What can happen to a job on this server.
#[derive(Clone, Copy, Debug)]
pub enum JobEvent {
    Accepted,
    Done,
    Failed,
    Cancelled,
    /// It went back to the queue.
    PutOff,
}

impl JobEvent {
    const ALL: [Self; 5] = [
        Self::Accepted,
        Self::Done,
        Self::Failed,
        Self::Cancelled,
        Self::PutOff,
    ];

    /// Its label in the metrics.
    pub fn name(self) -> &'static str {
        match self {
            Self::Accepted => "accepted",
            Self::Done => "done",
            Self::Failed => "failed",
            Self::Cancelled => "cancelled",
            Self::PutOff => "put_off",
        }
    }
}

/// Why an answer that had begun was not sent to its end.
#[derive(Clone, Copy, Debug)]
pub enum BrokenBy {
    /// It left, or read nothing for the stall timeout.
    Client,
    /// The rest could not be read from the job store or a temporary file, or is damaged.
    Server,
}

impl BrokenBy {
    fn labels(self) -> Labels<&'static str, 1> {
        match self {
            Self::Client => [("cause", "client")],
            Self::Server => [("cause", "server")],
        }
    }
}

/// What the job store says when the metrics are asked for.
pub struct StoreReport {
    /// `None` if it did not answer.
    pub usage: Option<StoreUsage>,
    pub is_writable: bool,
    pub quota: u64,
}

/// The counters and histograms. Gauges are not kept, but read when they are asked for.
pub struct Metrics {
    requests: Family<Labels<String, 2>, Counter>,
    request_seconds: Histograms<Labels<String, 1>>,
    stage_seconds: Histograms<Labels<&'static str, 1>>,
    samples: Family<Labels<&'static str, 1>, Counter>,
    jobs: Family<Labels<&'static str, 1>, Counter>,
    broken_answers: Family<Labels<&'static str, 1>, Counter>,
    store_write_errors: Counter,
}

fn histogram_of_seconds() -> Histogram {
    Histogram::new(exponential_buckets(FIRST_BUCKET_SECONDS, 2.0, BUCKETS))
}

impl Metrics {
    pub fn new() -> Self {
        let metrics = Self {
            requests: Family::default(),
            request_seconds: Family::new_with_constructor(histogram_of_seconds),
            stage_seconds: Family::new_with_constructor(histogram_of_seconds),
            samples: Family::default(),
            jobs: Family::default(),
            broken_answers: Family::default(),
            store_write_errors: Counter::default(),
        };
        // Only a series that starts at zero shows its first increase.
        for backend in [Backend::Cpu, Backend::Gpu] {
            metrics.count_samples(backend, 0);
        }
        for event in JobEvent::ALL {
            let labels = [("event", event.name())];
            metrics.jobs.get_or_create(&labels).inc_by(0);
        }
        for cause in [BrokenBy::Client, BrokenBy::Server] {
            metrics
                .broken_answers
                .get_or_create(&cause.labels())
                .inc_by(0);
        }
        metrics
    }

    /// `route` is a pattern of the router, never a path.
    pub fn count_request(&self, route: &str, status: u16, time: Duration) {
        let labels = [("route", route.into()), ("status", status.to_string())];
        self.requests.get_or_create(&labels).inc();

        let labels = [("route", route.into())];
        let seconds = time.as_secs_f64();
        self.request_seconds.get_or_create(&labels).observe(seconds);
    }

    pub fn time_stage(&self, stage: TimedStage, time: Duration) {
        let labels = [("stage", stage.name())];
        let seconds = time.as_secs_f64();
        self.stage_seconds.get_or_create(&labels).observe(seconds);
    }

    pub fn count_samples(&self, backend: Backend, samples: u64) {
        let labels = [("backend", backend.name())];
        self.samples.get_or_create(&labels).inc_by(samples);
    }

    pub fn count_job(&self, event: JobEvent) {
        let labels = [("event", event.name())];
        self.jobs.get_or_create(&labels).inc();
    }

    pub fn count_broken_answer(&self, cause: BrokenBy) {
        self.broken_answers.get_or_create(&cause.labels()).inc();
    }

    /// Counts a job or an outcome that the store did not take, unless that is the client's doing.
    pub fn count_failed_write(&self, error: &StoreError) {
        match error {
            StoreError::NoRoom(_) | StoreError::TooLarge(_) | StoreError::Unavailable(_) => {
                self.store_write_errors.inc();
            }
            StoreError::KeyReused
            | StoreError::Full { .. }
            | StoreError::Damaged(_)
            | StoreError::Newer(_)
            | StoreError::Settings(_) => {}
        }
    }

    /// All metrics as OpenMetrics text.
    pub fn render(
        &self,
        engine: &Engine,
        admission: &Admission,
        connections: &ConnectionLimit,
        store: &StoreReport,
    ) -> String {
        let mut registry = Registry::with_prefix("polyrate");
        self.register_counters(&mut registry, engine);
        register_gauges(&mut registry, admission, connections, store);
        register_gpu_gauges(&mut registry, &engine.gpu_status());
        register_gpu_bytes(&mut registry, engine);

        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &registry)
            .expect("a String takes any text");
        text
    }

    fn register_counters(&self, registry: &mut Registry, engine: &Engine) {
        registry.register(
            "requests",
            "Requests answered; 499 if the client left first",
            self.requests.clone(),
        );
        registry.register(
            "request_seconds",
            "Time until the answer begins",
            self.request_seconds.clone(),
        );
        registry.register(
            "stage_seconds",
            "Time in each stage of the work",
            self.stage_seconds.clone(),
        );
        registry.register(
            "samples",
            "Output samples of all channels",
            self.samples.clone(),
        );
        registry.register(
            "jobs",
            "What happened to jobs on this server",
            self.jobs.clone(),
        );
        registry.register(
            "broken_answers",
            "Answers that began and were not sent to their end",
            self.broken_answers.clone(),
        );
        registry.register(
            "job_store_write_errors",
            "Jobs and results that the store failed to take",
            self.store_write_errors.clone(),
        );
        registry.register(
            "fallbacks",
            "Work that the CPU finished after a GPU fault",
            ConstCounter::new(engine.fallbacks()),
        );
    }
}

fn register_gauges(
    registry: &mut Registry,
    admission: &Admission,
    connections: &ConnectionLimit,
    store: &StoreReport,
) {
    let mut gauge = |name: &str, help: &str, value: u64| {
        let value = i64::try_from(value).unwrap_or(i64::MAX);
        registry.register(name, help, ConstGauge::new(value));
    };
    gauge(
        "requests_waiting",
        "Requests waiting for memory or a permit to compute",
        admission.requests_waiting(),
    );
    gauge(
        "requests_computing",
        "Direct requests that have a permit to compute",
        admission.requests_computing(),
    );
    gauge(
        "memory_used_bytes",
        "The part of the memory budget that is reserved",
        admission.memory_in_use(),
    );
    gauge(
        "memory_budget_bytes",
        "The memory budget",
        admission.budget.total,
    );
    gauge(
        "spooled_bytes",
        "Temporary files of bodies and answers",
        admission.disk_in_use(),
    );
    gauge("connections", "Open connections", connections.open());
    gauge(
        "connections_limit",
        "The most connections that are served",
        connections.most as u64,
    );
    gauge("job_quota_bytes", "The job quota", store.quota);
    gauge(
        "job_store_writable",
        "Whether the job store takes a small write",
        store.is_writable.into(),
    );
    gauge(
        "job_store_up",
        "Whether the job store answers",
        store.usage.is_some().into(),
    );
    if let Some(store) = store.usage {
        gauge(
            "job_store_bytes",
            "What counts against the job quota",
            store.bytes,
        );
        gauge(
            "jobs_unfinished",
            "Jobs queued or running, on all servers of the store",
            store.unfinished,
        );
    }
}

fn register_gpu_gauges(registry: &mut Registry, status: &GpuStatus) {
    let found = match &status.adapter {
        Some(adapter) if adapter.software => "software",
        Some(_) => "hardware",
        None if status.searched => "none",
        None => "unknown",
    };
    let kinds = Family::<Labels<&'static str, 1>, Gauge>::default();
    for kind in ["hardware", "software", "none", "unknown"] {
        let labels = [("kind", kind)];
        kinds.get_or_create(&labels).set(i64::from(kind == found));
    }

    registry.register(
        "gpu_adapter",
        "1 for the kind of adapter that work on the GPU goes to",
        kinds,
    );
    registry.register(
        "gpu_hung",
        "Whether the GPU has timed out and not answered since",
        ConstGauge::new(i64::from(status.hung)),
    );
    registry.register(
        "gpu_distrusted",
        "Whether the GPU has given a wrong answer, so that auto avoids it",
        ConstGauge::new(i64::from(status.distrusted)),
    );
}

/// They start again from zero with each device that is opened.
fn register_gpu_bytes(registry: &mut Registry, engine: &Engine) {
    let counts = engine.gpu_host_counts().unwrap_or_default();
    let bytes = Family::<Labels<&'static str, 1>, Counter>::default();
    for (moved, count) in [
        ("imported", counts.imported_bytes),
        ("staged", counts.staged_bytes),
    ] {
        bytes
            .get_or_create(&[("moved", moved)])
            .inc_by(count as u64);
    }
    registry.register(
        "gpu_bytes",
        "Samples in and out on the GPU: in memory that it imported, or copied by the host",
        bytes,
    );
}
