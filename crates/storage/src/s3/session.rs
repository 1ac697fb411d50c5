//! The connections to one bucket, and the threads that serve them.
//!
//! Callers block. Only the sockets, prefetches and the uploads of parts run on these threads.

use std::fmt;
use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use object_store::aws::AmazonS3;
use object_store::client::{HttpClient, HttpConnector, ReqwestConnector};
use object_store::path::Path;
use tokio::runtime::{Builder, Handle, Runtime};
use tokio::task::{JoinHandle, unconstrained};

use super::failure::RequestFailure;
use super::settings::{BucketAddress, S3Settings, misconfigured};
use crate::fault::store_error;

/// Each thread can encrypt and sign about a gigabyte a second.
const MAX_THREADS: usize = 4;
/// Once a request has used up its retries without an answer, others fail at once for this long.
/// Otherwise each object of a prefix would wait out an outage by itself.
const OUTAGE_MEMORY: Duration = Duration::from_secs(2);

/// What a request gives.
pub type Reply<T> = Result<T, RequestFailure>;

/// The last request that the store did not answer.
struct Outage {
    noticed: Instant,
    failure: RequestFailure,
}

/// A client of one bucket.
pub struct S3Session {
    pub store: AmazonS3,
    /// For the requests that `store` does not offer.
    pub http: HttpClient,
    pub address: BucketAddress,
    outage: Mutex<Option<Outage>>,
    handle: Handle,
    /// `None` only while this is dropped.
    runtime: Option<Runtime>,
}

/// Runs on the session's threads, and is stopped when dropped.
pub struct BackgroundRequest<T>(JoinHandle<Reply<T>>);

impl S3Session {
    pub fn new(settings: S3Settings) -> io::Result<Self> {
        // The HTTP client takes the process's provider. If the program has chosen one, it stays.
        #[allow(
            deprecated,
            reason = "ring lacks post-quantum keys, but needs no cmake"
        )]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let unusable = |error| misconfigured(format!("the AWS_* variables cannot work: {error}"));
        let connector = ReqwestConnector::default();
        let http = connector.connect(&settings.client).map_err(unusable)?;
        let store = settings.builder.build().map_err(unusable)?;

        let cores = std::thread::available_parallelism()?.get();
        let runtime = Builder::new_multi_thread()
            .worker_threads(cores.div_ceil(2).min(MAX_THREADS))
            .thread_name("polyrate-s3")
            .enable_io()
            .enable_time()
            .build()?;
        Ok(Self {
            store,
            http,
            address: settings.address,
            outage: Mutex::new(None),
            handle: runtime.handle().clone(),
            runtime: Some(runtime),
        })
    }

    /// Runs `future` on the calling thread, which may be one of another runtime.
    pub fn block_on<T>(&self, future: impl Future<Output = T>) -> T {
        let _context = self.handle.enter();
        pollster::block_on(unconstrained(future))
    }

    /// Waits for the reply to `request`.
    pub fn ask<T, E: Into<RequestFailure>>(
        &self,
        request: impl Future<Output = Result<T, E>>,
    ) -> io::Result<T> {
        if let Some(outage) = &*self.outage()
            && outage.noticed.elapsed() < OUTAGE_MEMORY
        {
            return Err(outage.failure.explain(&self.address));
        }

        let failure = match self.block_on(request) {
            Ok(answer) => return Ok(answer),
            Err(error) => error.into(),
        };
        let error = failure.explain(&self.address);
        if matches!(failure, RequestFailure::Unanswered(_)) {
            let noticed = Instant::now();
            *self.outage() = Some(Outage { noticed, failure });
        }
        Err(error)
    }

    /// Begins `request`, which goes on while the caller computes.
    pub fn begin<T: Send + 'static>(
        &self,
        request: impl Future<Output = Reply<T>> + Send + 'static,
    ) -> BackgroundRequest<T> {
        BackgroundRequest(self.handle.spawn(request))
    }

    fn outage(&self) -> MutexGuard<'_, Option<Outage>> {
        self.outage.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for S3Session {
    /// Leaves out the store, which would show its credentials.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.address.fmt(f)
    }
}

impl Drop for S3Session {
    fn drop(&mut self) {
        // A plain drop would wait, which panics on a thread of another runtime.
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}

impl<T> BackgroundRequest<T> {
    pub async fn reply(mut self) -> Reply<T> {
        match (&mut self.0).await {
            Ok(reply) => reply,
            Err(error) => Err(RequestFailure::Unexpected(error.to_string())),
        }
    }
}

impl<T> Drop for BackgroundRequest<T> {
    fn drop(&mut self) {
        self.0.abort();
    }
}

/// `key` as `object_store` takes it. `Path::from` would change it, by escaping some characters.
pub fn object_path(key: &str) -> io::Result<Path> {
    Path::parse(key).map_err(|error| store_error(io::ErrorKind::InvalidFilename, error.to_string()))
}
