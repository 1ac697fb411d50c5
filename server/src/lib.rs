//! Internal to polyrate: the `polyrate` command, as a function that both the program and the Python
//! package call. Depend on the `polyrate` crate instead; this one changes without notice.

mod cli;
mod flags;
mod http;
mod job_store;
mod machine;

use std::error::Error;
use std::ffi::OsString;
use std::io::{self, Write};

use clap::{ArgMatches, Command};
use polyrate_core::Op;

use crate::cli::{bench, completions, devices, files, info, jobs};

const SUCCESS: u8 = 0;
const FAILURE: u8 = 1;

fn command() -> Command {
    Command::new("polyrate")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Changes the sample rate of multichannel data")
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommand(http::command())
        .subcommands(Op::ALL.iter().map(|&op| files::command(op)))
        .subcommand(info::command())
        .subcommand(jobs::command())
        .subcommand(bench::command())
        .subcommand(devices::command())
        .subcommand(completions::command())
}

fn dispatch(name: &str, arguments: &ArgMatches) -> Result<(), Box<dyn Error>> {
    match name {
        "serve" => http::run(arguments),
        "info" => Ok(info::run(arguments)?),
        "jobs" => jobs::run(arguments),
        "bench" => bench::run(arguments),
        "devices" => Ok(devices::run(arguments)?),
        "completions" => Ok(completions::run(command(), arguments)?),
        op => Ok(files::run(op.parse()?, arguments)?),
    }
}

/// Mesa looks for a Wayland display when it lists GPUs, and complains on stderr if there is no
/// `XDG_RUNTIME_DIR` to look in, as in most containers. Given a full path, it fails quietly.
#[cfg(target_os = "linux")]
fn has_nowhere_to_look_for_wayland() -> bool {
    let is_unset = |name| std::env::var_os(name).is_none();
    is_unset("XDG_RUNTIME_DIR") && is_unset("WAYLAND_DISPLAY")
}

/// Runs a command line, whose first word is the program's name, and gives the exit status.
///
/// It takes over the process: it changes the environment, the signal handlers and the allocator's
/// settings, and may exit. So call it once, before any other thread has started.
#[doc(hidden)]
pub fn main(command_line: impl IntoIterator<Item = OsString>) -> u8 {
    #[cfg(target_os = "linux")]
    #[expect(unsafe_code, reason = "only the environment reaches the driver")]
    if has_nowhere_to_look_for_wayland() {
        // SAFETY: no other thread has started, so none can read the environment meanwhile.
        unsafe { std::env::set_var("WAYLAND_DISPLAY", "/dev/null") };
    }

    let matches = files::parse_arguments(command(), command_line);
    let (name, arguments) = matches.subcommand().expect("clap requires a subcommand");
    match dispatch(name, arguments) {
        Ok(()) => SUCCESS,
        Err(error) => {
            // Not `eprintln!`, which panics if the pipe has closed.
            let _ = writeln!(io::stderr(), "error: {error}");
            FAILURE
        }
    }
}
