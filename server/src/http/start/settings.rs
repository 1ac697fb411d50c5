//! Turns the flags of `polyrate serve` into the parts of a server. Each error is one line that
//! names the flag at fault.

use std::env;
use std::error::Error;
use std::io::{self, IsTerminal};
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use clap::ArgMatches;
use polyrate::{Backend, Engine};
use polyrate_convert::size::{Size, available_memory};
use polyrate_jobs::{DirectoryStore, JobStore, NatsStore, StoreLimits};
use tracing::level_filters::LevelFilter;

use super::logging::LogFormat;
use super::open_files::connections_within;
use crate::flags::variable;
use crate::http::service::{Access, AllowedStorage, ServerLimits, Service};
use crate::job_store::StorePlace;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const LEAST_MEMORY: u64 = 1 << 20;
/// nginx and AWS's load balancers keep an idle connection for 60 s. If the server closed it first,
/// a request that is just then on its way would get 502.
const USUAL_IDLE_TIMEOUT: Duration = Duration::from_secs(75);
const USUAL_MAX_CONNECTIONS: usize = 4096;
/// It has no flag, since other users of the machine could read that.
const KEY_VARIABLE: &str = "POLYRATE_API_KEY";

/// The parsed command line of `polyrate serve`.
pub struct ServeFlags<'a> {
    matches: &'a ArgMatches,
}

impl<'a> ServeFlags<'a> {
    pub fn new(matches: &'a ArgMatches) -> Self {
        Self { matches }
    }

    fn optional<T: Clone + Send + Sync + 'static>(&self, name: &str) -> Option<T> {
        self.matches.get_one(name).cloned()
    }

    fn value<T: Clone + Send + Sync + 'static>(&self, name: &str) -> T {
        self.optional(name).expect("the flag has a default")
    }

    /// `open_files` is the process's limit on them.
    pub fn limits(&self, open_files: u64) -> Result<ServerLimits> {
        let memory = match self.optional("memory") {
            Some(memory) => memory,
            None => available_memory() / 2,
        };
        if memory < LEAST_MEMORY {
            let least = Size(LEAST_MEMORY);
            return Err(format!("--memory is {}: give at least {least}", Size(memory)).into());
        }
        let stall_timeout = self.value("stall-timeout");
        let idle_timeout = self.optional("idle-timeout");
        let max_connections = match self.optional::<u32>("max-connections") {
            Some(most) => most as usize,
            None => USUAL_MAX_CONNECTIONS.min(connections_within(open_files)),
        };
        Ok(ServerLimits {
            memory,
            max_body: self.value("max-body"),
            max_output: self.value("max-output"),
            max_work: self.value("max-work"),
            stall_timeout,
            idle_timeout: idle_timeout.unwrap_or(USUAL_IDLE_TIMEOUT.max(stall_timeout)),
            max_connections,
            jobs: StoreLimits {
                ttl: self.value("job-ttl"),
                quota: self.value("job-quota"),
            },
            job_lease: self.value("nats-lease"),
        })
    }

    /// The address to listen on.
    pub fn address(&self) -> Result<SocketAddr> {
        let text: String = self.value("listen");
        // Where a name has both kinds of address, more clients reach the IPv4 one.
        if let Ok(addresses) = text.to_socket_addrs()
            && let Some(address) = addresses.min_by_key(SocketAddr::is_ipv6)
        {
            return Ok(address);
        }
        let example = "127.0.0.1:8080";
        Err(format!("--listen {text:?} is not an address with a port, such as {example}").into())
    }

    /// Who may call a server that listens on `address`.
    pub fn access(&self, address: SocketAddr) -> Result<Access> {
        let key_file = self.optional::<PathBuf>("api-key-file");
        let key = variable(KEY_VARIABLE);

        if self.matches.get_flag("no-auth") {
            if key_file.is_some() || key.is_some() {
                return Err(format!(
                    "--no-auth contradicts the key in --api-key-file or {KEY_VARIABLE}: drop one"
                )
                .into());
            }
            return Ok(Access::Open);
        }
        if let Some(path) = key_file {
            let text = std::fs::read_to_string(&path)
                .map_err(|error| format!("cannot read the key file {path:?}: {error}"))?;
            return Ok(Access::with_keys(&text, &format!("{path:?}"))?);
        }
        if let Some(key) = key {
            return Ok(Access::with_keys(&key.to_string_lossy(), KEY_VARIABLE)?);
        }
        if address.ip().to_canonical().is_loopback() {
            return Ok(Access::Local);
        }
        Err(format!(
            "{address} can be reached from other machines: set a key with {KEY_VARIABLE} or \
             --api-key-file, or pass --no-auth"
        )
        .into())
    }

    /// The prefixes that jobs may read and write.
    pub fn storage(&self) -> Result<AllowedStorage> {
        let values = self.matches.get_many("storage").unwrap_or_default();
        Ok(AllowedStorage::new(values)?)
    }

    /// The engine. With `--backend gpu`, it has been seen to compute.
    pub fn engine(&self) -> Result<Engine> {
        let backend = self.value::<String>("backend").parse()?;
        let mut builder = Engine::builder()
            .backend(backend)
            .gpu_timeout(self.value("gpu-timeout"));
        if let Some(threads) = self.optional::<u16>("threads") {
            builder = builder.threads(threads.into());
        }
        let engine = builder.build()?;

        if backend == Backend::Gpu {
            if engine.adapters().is_empty() {
                let remedy = "install the GPU's driver, or use --backend auto";
                return Err(format!("--backend gpu found no GPU adapter: {remedy}").into());
            }
            if let Err(error) = engine.check() {
                return Err(format!("--backend gpu cannot compute on its adapter: {error}").into());
            }
        }
        Ok(engine)
    }

    /// Opens the store that `--jobs` names.
    pub async fn job_store(&self, limits: &ServerLimits) -> Result<Box<dyn JobStore>> {
        Ok(match StorePlace::of(self.matches)? {
            // It is not made yet, so that a server which gets no jobs writes nothing.
            StorePlace::Default(folder) => Box::new(DirectoryStore::new(folder, limits.jobs)),
            StorePlace::Directory(folder) => {
                let store = DirectoryStore::new(folder, limits.jobs);
                store.create()?;
                Box::new(store)
            }
            StorePlace::Nats(options) => Box::new(NatsStore::new(options, limits.jobs).await?),
        })
    }

    pub fn log_level(&self) -> Result<LevelFilter> {
        Ok(self.value::<String>("log-level").parse()?)
    }

    pub fn log_format(&self) -> LogFormat {
        match self.optional::<String>("log-format").as_deref() {
            Some("text") => LogFormat::Text,
            None if io::stderr().is_terminal() => LogFormat::Text,
            _ => LogFormat::Json,
        }
    }
}

/// Logs the settings that work, but may not be what the operator meant.
pub fn warn_of_doubtful_settings(service: &Service, open_files: u64) {
    let is_key_empty = env::var_os(KEY_VARIABLE).is_some_and(|key| key.is_empty());
    if is_key_empty && matches!(service.access, Access::Local) {
        tracing::warn!("{KEY_VARIABLE} is empty, so programs on this machine need no key");
    }
    if service.limits.max_connections > connections_within(open_files) {
        tracing::warn!(
            open_files,
            "the limit on open files may be too low for --max-connections: raise it (ulimit -Hn)"
        );
    }
}
