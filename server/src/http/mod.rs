//! `polyrate serve`: the HTTP server and the workers that run its jobs.

mod access;
mod admission;
mod call;
mod connection;
mod flags;
mod jobs;
mod metrics;
mod observe;
mod openapi;
mod page;
mod plan;
mod problem;
mod readiness;
mod routes;
mod signals;
mod upload;
mod work;
mod worker;

use std::error::Error;
use std::io::{self, IsTerminal};
use std::net::SocketAddr;
use std::sync::Arc;

use clap::ArgMatches;
use polyrate::{Backend, Engine};
use polyrate_jobs::Store;
use tokio::net::{TcpListener, TcpSocket};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use self::access::Access;
use self::admission::Admission;
pub use self::flags::command;
use self::flags::{Flags, Settings};
use self::metrics::Metrics;
use self::readiness::Readiness;
use self::signals::Signals;
use polyrate_convert::size::Size;

/// What requests and workers share.
struct Service {
    settings: Settings,
    engine: Engine,
    access: Access,
    admission: Admission,
    store: Box<dyn Store>,
    metrics: Metrics,
    readiness: Readiness,
    /// Cancelled when the server has been told to stop.
    draining: CancellationToken,
}

/// Serves until SIGTERM or Ctrl-C.
pub fn run(arguments: &ArgMatches) -> Result<(), Box<dyn Error>> {
    return_large_buffers();
    // A step of an upload copies megabytes, so new requests must be looked for every few steps.
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .event_interval(4)
        .enable_all()
        .build()?;
    let result = runtime.block_on(serve(Flags(arguments)));
    // What still computes has been cancelled, and nobody waits for it.
    runtime.shutdown_background();
    result
}

/// glibc learns to keep freed buffers of up to 32 MiB in each thread's heap, where the memory
/// budget cannot see them. Fixed thresholds turn that off, and still spare small requests the page faults.
fn return_large_buffers() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these calls only set numbers in the allocator, and no other thread exists yet.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 4 << 20);
    }
}

fn start_logging(flags: &Flags) -> Result<(), Box<dyn Error>> {
    let level: LevelFilter = flags.value::<String>("log-level").parse()?;
    // Libraries' debug lines may hold addresses with passwords.
    let filter = Targets::new()
        .with_target("polyrate", level)
        .with_default(level.min(LevelFilter::WARN));
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(io::stderr)
        .with_target(false)
        .log_internal_errors(false);
    let is_text = flags
        .get::<String>("log-format")
        .map_or_else(|| io::stderr().is_terminal(), |format| format == "text");
    let lines = if is_text {
        lines.boxed()
    } else {
        lines.json().flatten_event(true).boxed()
    };
    Ok(tracing::subscriber::set_global_default(
        tracing_subscriber::registry().with(lines).with(filter),
    )?)
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() {
        TcpSocket::new_v4()
    } else {
        TcpSocket::new_v6()
    }?;
    // On Windows this would let two servers share the port.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(4096)
}

fn start_engine(flags: &Flags) -> Result<Engine, Box<dyn Error>> {
    let builder = Engine::builder().backend(flags.value::<String>("backend").parse()?);
    let engine = flags
        .get::<u16>("threads")
        .into_iter()
        .fold(builder, |builder, count| builder.threads(count.into()))
        .build()?;
    if engine.backend() == Backend::Gpu {
        if engine.adapters().is_empty() {
            return Err("--backend gpu found no GPU adapter: install the GPU's driver, or use --backend auto".into());
        }
        engine
            .check()
            .map_err(|error| format!("--backend gpu cannot compute on its adapter: {error}"))?;
    }
    Ok(engine)
}

async fn serve(flags: Flags<'_>) -> Result<(), Box<dyn Error>> {
    let (settings, address) = (flags.settings()?, flags.address()?);
    let (access, engine) = (flags.access(address)?, start_engine(&flags)?);
    let store = flags.store(&settings).await?;
    let (draining, mut signals) = (CancellationToken::new(), Signals::new()?);
    let listener = listen(address).map_err(|error| {
        format!("cannot listen on {address}: {error}. Name another address with --listen")
    })?;

    start_logging(&flags)?;
    let (backend, threads, memory) = (engine.backend(), engine.threads(), Size(settings.memory));
    tracing::info!(%backend, threads, simd = engine.simd(), %memory, "listening on http://{}", listener.local_addr()?);
    if backend == Backend::Gpu
        && let Some(adapter) = engine.adapters().first().filter(|adapter| adapter.software)
    {
        tracing::warn!(
            adapter = adapter.name,
            "this is a software adapter, not a GPU: --backend cpu is faster"
        );
    }

    let disk = settings
        .max_body
        .saturating_add(settings.max_output)
        .saturating_mul(2);
    let admission = Admission::new(settings.memory, disk, threads);
    let (metrics, readiness, stall) = (Metrics::new(), Readiness::default(), settings.stall);
    let service = Service {
        settings,
        engine,
        access,
        admission,
        store,
        metrics,
        readiness,
        draining: draining.clone(),
    };
    let (service, unfinished) = (Arc::new(service), TaskTracker::new());
    unfinished.spawn(worker::run(service.clone()));
    tokio::spawn(worker::sweep(service.clone()));
    tokio::spawn(connection::accept(
        listener,
        routes::all(service),
        stall,
        draining.clone(),
        unfinished.clone(),
    ));

    signals.next().await;
    draining.cancel();
    tracing::info!("finishing the running requests; a second signal stops at once");
    unfinished.close();
    tokio::select! {
        () = unfinished.wait() => Ok(()),
        () = signals.next() => Err("stopped before the running requests had finished".into()),
    }
}
