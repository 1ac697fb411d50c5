//! The flags of `polyrate serve`. Each is also a `POLYRATE_*` variable.

use std::env;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::BoolishValueParser;
use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use polyrate::Backend;
use polyrate_jobs::{DirectoryStore, Limits, NatsOptions, NatsStore, Store};

use super::access::Access;
use polyrate_convert::size::{self, Size, available_memory};

const MIN_MEMORY: u64 = 1 << 20;

const EXAMPLES: &str = "Examples:
  polyrate serve
  polyrate serve --listen 0.0.0.0:8080 --api-key-file /run/secrets/polyrate --memory 8GiB
  polyrate serve --jobs nats://10.0.0.1:4222,nats://10.0.0.2:4222,nats://10.0.0.3:4222

Then:
  curl --data-binary @in.wav 'http://127.0.0.1:8080/v1/resample?rate=16000' -o out.wav";

/// Reads a time such as `30s`, `1h30m` or `2d`. A bare number is seconds.
fn duration(text: &str) -> Result<Duration, String> {
    const LONGEST: Duration = Duration::from_secs(100 * 365 * 86_400);
    let seconds = text
        .trim()
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let time = seconds
        .or_else(|| humantime::parse_duration(text).ok())
        .filter(|time| !time.is_zero());
    time.map(|time| time.min(LONGEST))
        .ok_or_else(|| "write a time above zero, such as 30s, 15m, 12h or 7d".into())
}

fn positive(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|&number: &f64| number >= 1.0 && number.is_finite())
        .ok_or("write a number such as 1e13".into())
}

pub fn command() -> Command {
    let flag = |name: &'static str, value: &'static str, help: &'static str| {
        let variable = format!("POLYRATE_{}", name.replace('-', "_").to_uppercase());
        // A variable may hold a password.
        Arg::new(name)
            .long(name)
            .value_name(value)
            .env(variable)
            .hide_env_values(true)
            .help(help)
    };
    let size = |name, help| flag(name, "SIZE", help).value_parser(size::parse);
    let time = |name, help| flag(name, "TIME", help).value_parser(duration);
    let file = |name, help| flag(name, "FILE", help).value_parser(value_parser!(PathBuf));
    Command::new("serve")
        .about("Start the HTTP server")
        .after_help(EXAMPLES)
        .args([
            flag("listen", "ADDRESS", "The address and port to listen on").default_value("127.0.0.1:8080"),
            flag("backend", "NAME", "Where work runs unless a request says otherwise")
                .value_parser(Backend::ALL.iter().map(|backend| backend.name()).collect::<Vec<_>>())
                .default_value("auto"),
            flag("threads", "N", "The threads that compute. Default: one for each core")
                .value_parser(value_parser!(u16).range(1..=1024)),
            flag("log-level", "LEVEL", "The least that is logged. Probes are logged at debug")
                .value_parser(["error", "warn", "info", "debug"])
                .default_value("info"),
            flag("log-format", "FORMAT", "Default: text on a terminal, else json").value_parser(["text", "json"]),
        ])
        .next_help_heading("Limits")
        .args([
            size("memory", "The budget for bodies, answers and scratch. Default: half of the container's or machine's"),
            size("max-body", "The largest request body").default_value("8GiB"),
            size("max-output", "The largest answer").default_value("8GiB"),
            flag("max-work", "N", "The most multiply-adds of one request").value_parser(positive).default_value("1e12"),
            time("stall-timeout", "How long a client may send or read nothing").default_value("30s"),
        ])
        .next_help_heading("Access")
        .args([
            file("api-key-file", "Bearer keys, one a line. Or set POLYRATE_API_KEY"),
            flag("no-auth", "BOOL", "Serve without a key, even off loopback")
                .action(ArgAction::SetTrue)
                .value_parser(BoolishValueParser::new()),
        ])
        .next_help_heading("Jobs")
        .args([
            flag(
                "jobs",
                "PLACE",
                "A directory, or nats://host:port. Default: polyrate/jobs in the user's state folder",
            ),
            time("job-ttl", "How long a finished job is kept").default_value("24h"),
            size("job-quota", "The most that stored jobs may hold").default_value("32GiB"),
            file("nats-credentials", "A .creds file or an NKey seed. A password or token goes in the address"),
            file("nats-ca", "The PEM certificates to trust; makes TLS required"),
            file("nats-cert", "This client's PEM certificate").requires("nats-key"),
            file("nats-key", "Its PEM key").requires("nats-cert"),
            flag("nats-replicas", "N", "The nodes that keep each job. Default: 3 in a cluster, else 1")
                .value_parser(value_parser!(u8).range(1..=5)),
            time("nats-lease", "How soon a dead server's job goes to another").default_value("10s"),
        ])
}

/// The flags that matter while the server runs.
pub struct Settings {
    pub memory: u64,
    pub max_body: u64,
    pub max_output: u64,
    pub max_work: f64,
    pub stall: Duration,
    pub jobs: Limits,
    pub lease: Duration,
}

pub struct Flags<'a>(pub &'a ArgMatches);

impl Flags<'_> {
    pub fn get<T: Clone + Send + Sync + 'static>(&self, name: &str) -> Option<T> {
        self.0.get_one(name).cloned()
    }

    pub fn value<T: Clone + Send + Sync + 'static>(&self, name: &str) -> T {
        self.get(name).expect("the flag has a default")
    }

    pub fn settings(&self) -> Result<Settings, String> {
        let memory = self.get("memory").unwrap_or_else(|| available_memory() / 2);
        if memory < MIN_MEMORY {
            return Err(format!(
                "--memory is {}: give at least {}",
                Size(memory),
                Size(MIN_MEMORY)
            ));
        }
        Ok(Settings {
            memory,
            max_body: self.value("max-body"),
            max_output: self.value("max-output"),
            max_work: self.value("max-work"),
            stall: self.value("stall-timeout"),
            jobs: Limits {
                ttl: self.value("job-ttl"),
                quota: self.value("job-quota"),
            },
            lease: self.value("nats-lease"),
        })
    }

    pub fn address(&self) -> Result<SocketAddr, String> {
        let text: String = self.value("listen");
        // Where a name has both kinds of address, more clients reach the IPv4 one.
        let address = text
            .to_socket_addrs()
            .ok()
            .and_then(|addresses| addresses.min_by_key(SocketAddr::is_ipv6));
        address.ok_or_else(|| {
            format!("--listen {text:?} is not an address with a port, such as 127.0.0.1:8080")
        })
    }

    pub fn access(&self, address: SocketAddr) -> Result<Access, String> {
        let variable = env::var_os("POLYRATE_API_KEY");
        match (
            self.get::<PathBuf>("api-key-file"),
            variable,
            self.0.get_flag("no-auth"),
        ) {
            (None, None, true) => Ok(Access::Open),
            (_, _, true) => Err(
                "--no-auth contradicts the key in --api-key-file or POLYRATE_API_KEY: drop one"
                    .into(),
            ),
            (Some(path), ..) => match std::fs::read_to_string(&path) {
                Ok(text) => Access::keys(&text, &format!("{path:?}")),
                Err(error) => Err(format!("cannot read the key file {path:?}: {error}")),
            },
            (None, Some(key), _) => Access::keys(&key.to_string_lossy(), "POLYRATE_API_KEY"),
            _ if address.ip().to_canonical().is_loopback() => Ok(Access::Local),
            _ => Err(format!(
                "{address} can be reached from other machines: set a key with POLYRATE_API_KEY or --api-key-file, \
                 or pass --no-auth"
            )),
        }
    }

    pub async fn store(&self, settings: &Settings) -> Result<Box<dyn Store>, String> {
        match self.get::<String>("jobs").filter(|place| !place.is_empty()) {
            None => Ok(Box::new(DirectoryStore::new(
                state_folder().join("polyrate").join("jobs"),
                settings.jobs,
            ))),
            Some(servers) if servers.starts_with("nats://") || servers.starts_with("tls://") => {
                let options = NatsOptions {
                    servers,
                    credentials: self.get("nats-credentials"),
                    authority: self.get("nats-ca"),
                    identity: self.get("nats-cert").zip(self.get("nats-key")),
                    replicas: self.get::<u8>("nats-replicas").map(usize::from),
                    lease: settings.lease,
                };
                Ok(Box::new(
                    NatsStore::new(options, settings.jobs)
                        .await
                        .map_err(|error| error.to_string())?,
                ))
            }
            Some(other) if other.contains("://") => {
                Err("--jobs takes a directory, nats://host:port or tls://host:port".into())
            }
            Some(folder) => {
                let store = DirectoryStore::new(folder.into(), settings.jobs);
                store.create().map_err(|error| error.to_string())?;
                Ok(Box::new(store))
            }
        }
    }
}

/// Where this user's programs keep what must outlast them.
fn state_folder() -> PathBuf {
    let named = env::var_os(if cfg!(windows) {
        "LOCALAPPDATA"
    } else {
        "XDG_STATE_HOME"
    })
    .map(PathBuf::from);
    let usual = if cfg!(target_os = "macos") {
        "Library/Application Support"
    } else {
        ".local/state"
    };
    named
        .filter(|folder| folder.is_absolute())
        .unwrap_or_else(|| env::home_dir().unwrap_or_default().join(usual))
}
