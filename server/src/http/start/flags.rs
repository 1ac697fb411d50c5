//! Declares the flags of `polyrate serve`. Each is also a `POLYRATE_*` variable.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::BoolishValueParser;
use clap::{Arg, ArgAction, Command, value_parser};
use polyrate::Backend;
use polyrate_convert::size;

const EXAMPLES: &str = "Examples:
  polyrate serve
  polyrate serve --listen 0.0.0.0:8080 --api-key-file /run/secrets/polyrate --memory 8GiB
  polyrate serve --jobs nats://10.0.0.1:4222,nats://10.0.0.2:4222,nats://10.0.0.3:4222

Then:
  curl --data-binary @in.wav 'http://127.0.0.1:8080/v1/resample?rate=16000' -o out.wav";

/// A hundred years. A longer time is cut to this, so that it can be added to any clock.
const LONGEST_TIME: Duration = Duration::from_secs(100 * 365 * 86_400);

/// The subcommand `serve`.
pub fn command() -> Command {
    Command::new("serve")
        .about("Start the HTTP server")
        .after_help(EXAMPLES)
        .args(general_flags())
        .next_help_heading("Limits")
        .args(limit_flags())
        .next_help_heading("Access")
        .args(access_flags())
        .next_help_heading("Jobs")
        .args(job_flags())
}

fn general_flags() -> Vec<Arg> {
    let backends: Vec<_> = Backend::ALL.iter().map(|backend| backend.name()).collect();
    vec![
        flag("listen", "ADDRESS")
            .help("The address and port to listen on")
            .default_value("127.0.0.1:8080"),
        flag("backend", "NAME")
            .help("Where work runs unless a request says otherwise")
            .value_parser(backends)
            .default_value("auto"),
        flag("threads", "N")
            .help("The threads that compute. Default: one for each core")
            .value_parser(value_parser!(u16).range(1..=1024)),
        flag("log-level", "LEVEL")
            .help("The least that is logged. Probes are logged at debug")
            .value_parser(["error", "warn", "info", "debug"])
            .default_value("info"),
        flag("log-format", "FORMAT")
            .help("Default: text on a terminal, else json")
            .value_parser(["text", "json"]),
    ]
}

fn limit_flags() -> Vec<Arg> {
    vec![
        size_flag("memory").help(
            "The budget for bodies, answers and scratch. Default: half of the container's or \
             machine's",
        ),
        size_flag("max-body")
            .help("The largest request body")
            .default_value("8GiB"),
        size_flag("max-output")
            .help("The largest answer")
            .default_value("8GiB"),
        flag("max-work", "N")
            .help("The most multiply-adds of one request")
            .value_parser(parse_work)
            .default_value("1e12"),
        time_flag("stall-timeout")
            .help("How long a client may send or read nothing")
            .default_value("30s"),
        time_flag("gpu-timeout")
            .help("How long a GPU may have work and finish none, before it counts as hung")
            .default_value("30s"),
    ]
}

fn access_flags() -> Vec<Arg> {
    vec![
        file_flag("api-key-file").help("Bearer keys, one a line. Or set POLYRATE_API_KEY"),
        flag("no-auth", "BOOL")
            .help("Serve without a key, even off loopback")
            .action(ArgAction::SetTrue)
            .value_parser(BoolishValueParser::new()),
    ]
}

fn job_flags() -> Vec<Arg> {
    vec![
        flag("jobs", "PLACE").help(
            "A directory, or nats://host:port. Default: polyrate/jobs in the user's state folder",
        ),
        time_flag("job-ttl")
            .help("How long a finished job is kept")
            .default_value("24h"),
        size_flag("job-quota")
            .help("The most that stored jobs may hold")
            .default_value("32GiB"),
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

fn flag(name: &'static str, value_name: &'static str) -> Arg {
    let variable = format!("POLYRATE_{}", name.replace('-', "_").to_uppercase());
    Arg::new(name)
        .long(name)
        .value_name(value_name)
        .env(variable)
        // A variable may hold a password.
        .hide_env_values(true)
}

fn size_flag(name: &'static str) -> Arg {
    flag(name, "SIZE").value_parser(size::parse)
}

fn time_flag(name: &'static str) -> Arg {
    flag(name, "TIME").value_parser(parse_time)
}

fn file_flag(name: &'static str) -> Arg {
    flag(name, "FILE").value_parser(value_parser!(PathBuf))
}

/// Reads a time such as `30s`, `1h30m` or `2d`. A bare number is seconds.
fn parse_time(text: &str) -> Result<Duration, &'static str> {
    let time = match text.trim().parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(text).ok(),
    };
    match time {
        Some(time) if !time.is_zero() => Ok(time.min(LONGEST_TIME)),
        _ => Err("write a time above zero, such as 30s, 15m, 12h or 7d"),
    }
}

/// Reads a number of multiply-adds.
fn parse_work(text: &str) -> Result<f64, &'static str> {
    match text.parse::<f64>() {
        Ok(work) if work >= 1.0 && work.is_finite() => Ok(work),
        _ => Err("write a number such as 1e13"),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_time_is_seconds_unless_it_has_units() {
        for (text, seconds) in [("90", 90.0), ("0.5", 0.5), ("1h30m", 5400.0)] {
            assert_eq!(parse_time(text), Ok(Duration::from_secs_f64(seconds)));
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_time_that_is_taken_is_above_zero_and_bounded(
            text in "(-?[0-9]{1,21}(\\.[0-9]{1,3})?(e[0-9]{1,3}|ns|s|h|d|y|é)? ?){0,3}|nan|inf",
        ) {
            if let Ok(time) = parse_time(&text) {
                prop_assert!(!time.is_zero() && time <= LONGEST_TIME);
            }
        }
    }
}
