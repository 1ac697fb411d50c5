//! `polyrate jobs`: lists and deletes jobs, straight on their store. Servers may be using it.

use std::error::Error;
use std::io::{self, Write};
use std::time::{Duration, SystemTime};

use clap::{Arg, ArgAction, ArgMatches, Command};
use polyrate_convert::size::Size;
use polyrate_jobs::{
    DirectoryStore, Id, JobReference, JobState, JobStore, JobSummary, NatsStore, ReferenceKind,
    StoreLimits,
};
use serde::Serialize;

use crate::flags::parse_time;
use crate::job_store::{StorePlace, nats_flags, place_flag};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const STATES: [&str; 4] = ["queued", "running", "done", "failed"];
const FINISHED_STATES: [&str; 2] = ["done", "failed"];

/// No job is stored or ended here, and each finished job has its own time to expire. This `ttl`
/// applies only to those whose record is damaged.
const LIMITS: StoreLimits = StoreLimits {
    ttl: Duration::from_secs(86_400),
    quota: u64::MAX,
};

const EXAMPLES: &str = "Examples:
  polyrate jobs list --jobs /var/lib/polyrate/jobs
  polyrate jobs list --state queued,running --json
  polyrate jobs purge --older-than 2h
  polyrate jobs purge --state queued --dry-run";

/// The subcommand `jobs`.
pub fn command() -> Command {
    let switch = |name: &'static str| Arg::new(name).long(name).action(ArgAction::SetTrue);
    let list = choosing_jobs(Command::new("list"))
        .about("List the stored jobs, oldest first")
        .arg(switch("json").help("One JSON object a line, for programs"));
    let purge = choosing_jobs(Command::new("purge"))
        .about("Delete jobs with their data: the finished ones, unless ids or --state name others")
        .arg(switch("dry-run").help("Only show what would be deleted"));

    Command::new("jobs")
        .about("List or delete the server's stored jobs")
        .after_help(EXAMPLES)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommands([list, purge])
        .args(
            [place_flag()]
                .into_iter()
                .chain(nats_flags())
                .map(|flag| flag.global(true)),
        )
}

fn choosing_jobs(command: Command) -> Command {
    let parse_id = |text: &str| Id::parse(text).ok_or("a job's id has 32 hexadecimal digits");
    command.args([
        Arg::new("id")
            .value_name("ID")
            .num_args(0..)
            .value_parser(parse_id)
            .help("Only these jobs"),
        Arg::new("state")
            .long("state")
            .value_name("STATES")
            .action(ArgAction::Append)
            .value_delimiter(',')
            .value_parser(STATES)
            .help("Only jobs in these states"),
        Arg::new("older-than")
            .long("older-than")
            .value_name("TIME")
            .value_parser(parse_time)
            .help("Only jobs that were accepted at least this long ago"),
    ])
}

/// Runs `list` or `purge`.
pub fn run(arguments: &ArgMatches) -> Result<()> {
    let (name, arguments) = arguments.subcommand().expect("clap requires a subcommand");
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let result = runtime.block_on(async {
        let store = open(arguments).await?;
        match name {
            "list" => list(&*store, arguments).await,
            _ => purge(&*store, arguments).await,
        }
    });

    // As when the listing goes to `head`.
    if let Err(error) = &result
        && let Some(error) = error.downcast_ref::<io::Error>()
        && error.kind() == io::ErrorKind::BrokenPipe
        && name == "list"
    {
        return Ok(());
    }
    result
}

/// Opens a store that a server has made. A mistyped place must not look like an empty store.
async fn open(arguments: &ArgMatches) -> Result<Box<dyn JobStore>> {
    let remedy = "give --jobs as the server has it";
    match StorePlace::of(arguments)? {
        StorePlace::Default(folder) | StorePlace::Directory(folder) => {
            let store = DirectoryStore::new(folder.clone(), LIMITS);
            // Reading it first tells a folder that may not be read from one that is no store.
            let is_empty = match folder.read_dir() {
                Ok(mut entries) => entries.next().is_none(),
                Err(error) => {
                    return Err(format!("cannot read {folder:?}: {error}: {remedy}").into());
                }
            };
            if !store.exists() && !is_empty {
                return Err(format!("{folder:?} is not a job store: {remedy}").into());
            }
            Ok(Box::new(store))
        }
        StorePlace::Nats(options) => {
            let store = NatsStore::new(options, LIMITS).await?;
            if !store.exists().await? {
                return Err(format!("this NATS account has no job store: {remedy}").into());
            }
            Ok(Box::new(store))
        }
    }
}

/// The jobs that the command line names.
struct JobChoice<'a> {
    /// Any, if there are none.
    ids: Vec<Id>,
    states: Vec<&'a str>,
    least_age: Duration,
}

impl<'a> JobChoice<'a> {
    /// `usual_states` apply if neither ids nor states are given.
    fn of(arguments: &'a ArgMatches, usual_states: &[&'a str]) -> Self {
        let ids: Vec<Id> = arguments
            .get_many("id")
            .unwrap_or_default()
            .copied()
            .collect();
        let states = match arguments.get_many::<String>("state") {
            Some(states) => states.map(String::as_str).collect(),
            None if ids.is_empty() => usual_states.to_vec(),
            None => STATES.to_vec(),
        };
        Self {
            ids,
            states,
            least_age: arguments.get_one("older-than").copied().unwrap_or_default(),
        }
    }

    fn has_state(&self, state: &JobState) -> bool {
        self.states.contains(&state_name(state))
    }

    /// Those jobs, oldest first. An id that the store does not have is an error.
    async fn find(&self, store: &dyn JobStore) -> Result<Vec<JobSummary>> {
        let listing = store.list().await?;
        if listing.newer > 0 {
            writeln!(
                io::stderr(),
                "note: {} jobs were stored by a newer polyrate, and are left out",
                listing.newer
            )?;
        }

        let mut jobs = listing.jobs;
        for id in &self.ids {
            if !jobs.iter().any(|job| job.status.id == *id) {
                return Err(format!("there is no job {id}: see `polyrate jobs list`").into());
            }
        }
        jobs.retain(|job| {
            let is_named = self.ids.is_empty() || self.ids.contains(&job.status.id);
            let age = job.accepted.elapsed().unwrap_or_default();
            is_named && self.has_state(&job.status.state) && age >= self.least_age
        });
        jobs.sort_by_key(|job| job.accepted);
        Ok(jobs)
    }
}

async fn list(store: &dyn JobStore, arguments: &ArgMatches) -> Result<()> {
    let jobs = JobChoice::of(arguments, &STATES).find(store).await?;
    let mut out = io::stdout();
    if arguments.get_flag("json") {
        for job in &jobs {
            writeln!(out, "{}", serde_json::to_string(&JobLine::of(job))?)?;
        }
        return Ok(());
    }

    writeln!(
        out,
        "{}",
        row(["ID", "STATE", "OPERATION", "ACCEPTED", "SIZE", "DETAIL"])
    )?;
    for job in &jobs {
        writeln!(out, "{}", JobLine::of(job).row())?;
    }
    Ok(())
}

async fn purge(store: &dyn JobStore, arguments: &ArgMatches) -> Result<()> {
    let choice = JobChoice::of(arguments, &FINISHED_STATES);
    let is_dry_run = arguments.get_flag("dry-run");
    let mut out = io::stdout();

    let mut count = 0;
    let mut bytes = 0;
    for job in choice.find(store).await? {
        // It may have started or ended since it was listed.
        let id = job.status.id;
        let status = store.status(id).await?;
        let is_still_chosen = status.is_some_and(|status| choice.has_state(&status.state));
        if is_still_chosen && (is_dry_run || store.remove(id).await?) {
            writeln!(out, "{}", JobLine::of(&job).row())?;
            count += 1;
            bytes = job.bytes.saturating_add(bytes);
        }
    }
    if !is_dry_run {
        store.sweep_all().await?;
    }

    let verb = if is_dry_run {
        "would delete"
    } else {
        "deleted"
    };
    let noun = if count == 1 { "job" } else { "jobs" };
    writeln!(io::stderr(), "{verb} {count} {noun}, {}", Size(bytes))?;
    Ok(())
}

fn state_name(state: &JobState) -> &'static str {
    match state {
        JobState::Queued => "queued",
        JobState::Running(_) => "running",
        JobState::Done => "done",
        JobState::Failed(_) => "failed",
    }
}

/// What is shown of a job.
#[derive(Serialize)]
struct JobLine<'a> {
    id: Id,
    state: &'static str,
    op: &'a str,
    /// In the form of RFC 3339.
    accepted: String,
    /// What it counts against the quota.
    bytes: u64,
    progress: f64,
    error: Option<&'a str>,
    waiting_for: Option<&'a str>,
    /// Its `source`, `destination` and `kind`, if its data lies in an object store.
    #[serde(flatten)]
    reference: Option<&'a JobReference>,
}

impl<'a> JobLine<'a> {
    fn of(job: &'a JobSummary) -> Self {
        // The time of a damaged record may be too late to be written.
        let accepted = job.accepted.min(SystemTime::now());
        let mut line = Self {
            id: job.status.id,
            state: state_name(&job.status.state),
            op: &job.op,
            accepted: humantime::format_rfc3339_seconds(accepted).to_string(),
            bytes: job.bytes,
            progress: 0.0,
            error: None,
            waiting_for: None,
            reference: job.reference.as_ref(),
        };
        match &job.status.state {
            JobState::Queued => line.waiting_for = Some(job.status.waits_for()),
            JobState::Running(progress) => line.progress = *progress,
            JobState::Done => line.progress = 1.0,
            JobState::Failed(failure) => line.error = Some(&failure.detail),
        }
        line
    }

    fn row(&self) -> String {
        let mut detail = match self.waiting_for {
            Some(what) => format!("waits for {what}"),
            None if self.state == "running" => format!("{:.0}%", 100.0 * self.progress),
            None => self.error.unwrap_or_default().into(),
        };
        if let Some(reference) = self.reference {
            let what = match reference.kind {
                ReferenceKind::Share { of, .. } => format!("a share of {of}"),
                ReferenceKind::Object | ReferenceKind::Prefix => format!("{:?}", reference.source),
            };
            detail = format!("{what} {detail}");
        }
        let id = self.id.to_string();
        let size = Size(self.bytes).to_string();
        row([&id, self.state, self.op, &self.accepted, &size, &detail])
    }
}

/// One line of the table. An error may quote a user's text, which must not steer the terminal.
fn row([id, state, op, accepted, size, detail]: [&str; 6]) -> String {
    let line = format!("{id:32}  {state:7}  {op:10}  {accepted:20}  {size:>11}  {detail}");
    line.trim_end().replace(char::is_control, " ")
}
