//! The flags that name a job store, which `serve` and `jobs` share.

use std::env;
use std::path::PathBuf;

use clap::{Arg, ArgMatches, value_parser};
use polyrate_jobs::{ClientCertificate, NatsOptions};

use crate::flags::{file_flag, flag, time_flag};

pub fn place_flag() -> Arg {
    flag("jobs", "PLACE")
        .help("A directory, or nats://host:port. Default: polyrate/jobs in the user's state folder")
}

pub fn nats_flags() -> Vec<Arg> {
    vec![
        file_flag("nats-credentials")
            .help("A .creds file or an NKey seed. A password or token goes in the address"),
        file_flag("nats-ca").help("The PEM certificates to trust; makes TLS required"),
        file_flag("nats-cert")
            .help("This client's PEM certificate")
            .requires("nats-key"),
        file_flag("nats-key")
            .help("Its PEM key")
            .requires("nats-cert"),
        flag("nats-replicas", "N")
            .help("The nodes that keep each job. Default: 3 in a cluster, else 1")
            .value_parser(value_parser!(u8).range(1..=5)),
        time_flag("nats-lease")
            .help("How soon a dead server's job goes to another")
            .default_value("10s"),
    ]
}

/// Where jobs are stored.
pub enum StorePlace {
    /// No place was named.
    Default(PathBuf),
    Directory(PathBuf),
    Nats(NatsOptions),
}

impl StorePlace {
    /// The place that the flags name.
    pub fn of(matches: &ArgMatches) -> Result<Self, &'static str> {
        let place: String = matches.get_one("jobs").cloned().unwrap_or_default();
        if place.is_empty() {
            return Ok(Self::Default(state_folder().join("polyrate").join("jobs")));
        }
        if place.starts_with("nats://") || place.starts_with("tls://") {
            return Ok(Self::Nats(nats_options(place, matches)));
        }
        if place.contains("://") {
            // The address is not repeated, as it may hold a password.
            return Err("--jobs takes a directory, nats://host:port or tls://host:port");
        }
        Ok(Self::Directory(place.into()))
    }
}

fn nats_options(servers: String, matches: &ArgMatches) -> NatsOptions {
    let file = |name| matches.get_one::<PathBuf>(name).cloned();
    let identity = match (file("nats-cert"), file("nats-key")) {
        (Some(certificate), Some(key)) => Some(ClientCertificate { certificate, key }),
        _ => None,
    };
    NatsOptions {
        servers,
        credentials: file("nats-credentials"),
        authority: file("nats-ca"),
        identity,
        replicas: matches
            .get_one::<u8>("nats-replicas")
            .copied()
            .map(usize::from),
        lease: *matches
            .get_one("nats-lease")
            .expect("the flag has a default"),
    }
}

/// Where this user's programs keep what must outlast them.
fn state_folder() -> PathBuf {
    let variable = if cfg!(windows) {
        "LOCALAPPDATA"
    } else {
        "XDG_STATE_HOME"
    };
    // The XDG Base Directory Specification says to ignore a relative path.
    if let Some(folder) = env::var_os(variable).map(PathBuf::from)
        && folder.is_absolute()
    {
        return folder;
    }

    let home = env::home_dir().unwrap_or_default();
    if cfg!(target_os = "macos") {
        home.join("Library/Application Support")
    } else {
        home.join(".local/state")
    }
}
