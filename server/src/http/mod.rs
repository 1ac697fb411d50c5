//! `polyrate serve`: the HTTP server and the workers that run its jobs.
//!
//! Each module imports only from those below it in this list.
//!
//! | module | job |
//! |---|---|
//! | `start` | flags, logging and the other things that a process sets up once |
//! | `net` | sockets and HTTP/1.1 connections |
//! | `api`, `page` | the routes, with their OpenAPI document, and the web page |
//! | `worker` | runs stored jobs |
//! | `reference` | jobs whose data lies in an object store |
//! | `call` | one conversion: received, planned, admitted and computed by `polyrate_convert` |
//! | `service` | what all requests share: the engine, the limits, the job store, the metrics |
//! | `problem`, `json` | errors as HTTP answers, and JSON bodies |

mod api;
mod call;
mod json;
mod net;
mod page;
mod problem;
mod reference;
mod service;
mod start;
mod worker;

use std::error::Error;
use std::net::SocketAddr;
use std::sync::Arc;

use clap::ArgMatches;
use polyrate_convert::size::Size;
use tokio_util::task::TaskTracker;

use self::service::Service;
pub use self::start::command;
use self::start::{ServeFlags, StopSignals};

/// How many tasks a runtime thread polls between two looks at the sockets. One poll of an upload
/// copies megabytes, so Tokio's default of 61 would keep new requests waiting.
const POLLS_BETWEEN_EVENTS: u32 = 4;

/// Serves until SIGTERM or Ctrl-C.
pub fn run(arguments: &ArgMatches) -> Result<(), Box<dyn Error>> {
    start::return_freed_buffers_to_the_system();
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .event_interval(POLLS_BETWEEN_EVENTS)
        .enable_all()
        .build()?;
    let result = runtime.block_on(serve(ServeFlags::new(arguments)));
    // The threads of cancelled jobs may not get as far as aborting their uploads.
    drop(polyrate_storage::remove_unfinished_files());
    // What still computes has been cancelled, and nobody waits for it.
    runtime.shutdown_background();
    result
}

async fn serve(flags: ServeFlags<'_>) -> Result<(), Box<dyn Error>> {
    // All that can fail comes before the log starts, so that a failure is the only line printed.
    let open_files = start::raise_open_file_limit();
    let limits = flags.limits(open_files)?;
    let address = flags.address()?;
    let access = flags.access(address)?;
    let storage = flags.storage()?;
    let engine = flags.engine()?;
    let store = flags.job_store(&limits).await?;
    let mut signals = StopSignals::new()?;
    let listener = net::listen(address).map_err(|error| {
        format!("cannot listen on {address}: {error}. Name another address with --listen")
    })?;

    start::log_to_stderr(flags.log_level()?, flags.log_format())?;
    let service = Arc::new(Service::new(limits, engine, access, store, storage));
    log_start(&service, listener.local_addr()?);
    start::warn_of_doubtful_settings(&service, open_files);
    tokio::spawn(start::gpu_log::start(service.engine.clone()));

    // The tasks that a graceful stop waits for.
    let unfinished = TaskTracker::new();
    unfinished.spawn(worker::run(service.clone()));
    tokio::spawn(worker::sweep(service.clone()));
    tokio::spawn(net::accept(
        listener,
        api::router(service.clone()),
        service.clone(),
        unfinished.clone(),
    ));

    signals.next().await;
    service.draining.cancel();
    tracing::info!("finishing the running requests; a second signal stops at once");
    unfinished.close();
    tokio::select! {
        () = unfinished.wait() => Ok(()),
        () = signals.next() => Err("stopped before the running requests had finished".into()),
    }
}

fn log_start(service: &Service, address: SocketAddr) {
    let engine = &service.engine;
    tracing::info!(
        backend = %engine.backend(),
        threads = engine.threads(),
        simd = engine.simd(),
        memory = %Size(service.limits.memory),
        max_connections = service.limits.max_connections,
        "listening on http://{address}"
    );
}
