//! Declares the flags of `polyrate serve`. Each is also a `POLYRATE_*` variable.

use clap::builder::BoolishValueParser;
use clap::{Arg, ArgAction, Command, value_parser};
use polyrate::Backend;

use crate::flags::{file_flag, flag, size_flag, time_flag};
use crate::job_store;

const EXAMPLES: &str = "Examples:
  polyrate serve
  polyrate serve --listen 0.0.0.0:8080 --api-key-file /run/secrets/polyrate --memory 8GiB
  polyrate serve --jobs nats://10.0.0.1:4222,nats://10.0.0.2:4222,nats://10.0.0.3:4222

Then:
  curl --data-binary @in.wav 'http://127.0.0.1:8080/v1/resample?rate=16000' -o out.wav";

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
        .args(job_store::nats_flags())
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
        time_flag("idle-timeout").help(
            "How long a connection is kept open between requests. Keep it above a proxy's. \
             Default: 75s, or --stall-timeout if that is longer",
        ),
        flag("max-connections", "N")
            .help(
                "The most connections that are served at once. Default: 4096, or what the limit \
                 on open files allows",
            )
            .value_parser(value_parser!(u32).range(1..=1_000_000)),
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
        job_store::place_flag(),
        flag("storage", "URL")
            .help("A prefix s3://bucket/prefix that jobs may read and write. Repeat it for more")
            .action(ArgAction::Append)
            .value_delimiter(','),
        time_flag("job-ttl")
            .help("How long a finished job is kept")
            .default_value("24h"),
        size_flag("job-quota")
            .help("The most that stored jobs may hold")
            .default_value("32GiB"),
    ]
}

/// Reads a number of multiply-adds.
fn parse_work(text: &str) -> Result<f64, &'static str> {
    match text.parse::<f64>() {
        Ok(work) if work >= 1.0 && work.is_finite() => Ok(work),
        _ => Err("write a number such as 1e13"),
    }
}
