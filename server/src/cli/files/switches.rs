//! True-or-false flags, which may stand alone (`--mono in out`) or have a value (`--mono false`).
//!
//! clap can do either, but would take `in` for the value. So the flags are declared to take theirs
//! only after `=`, and a word that can only be such a value is joined to its flag beforehand.

use std::ffi::OsString;

use clap::{ArgMatches, Command};
use polyrate_convert::parameters;
use polyrate_core::{Kind, Op, Value};

/// Parses `command_line`, or exits with clap's message.
pub fn parse_arguments(
    command: Command,
    command_line: impl IntoIterator<Item = OsString>,
) -> ArgMatches {
    let given: Vec<OsString> = command_line.into_iter().collect();
    let joined = join_values(&given);

    match command.clone().try_get_matches_from(&joined) {
        Ok(matches) => matches,
        // In `--mono 1 out`, the `1` is a folder after all.
        Err(error) => match command.try_get_matches_from(&given) {
            Ok(matches) => matches,
            Err(_) => error.exit(),
        },
    }
}

/// `arguments`, with `--flag false` written as `--flag=false`.
fn join_values(arguments: &[OsString]) -> Vec<OsString> {
    let subcommand = arguments.get(1).and_then(|name| name.to_str());
    let Some(Ok(op)) = subcommand.map(str::parse::<Op>) else {
        return arguments.to_vec();
    };

    let mut joined: Vec<OsString> = Vec::new();
    for argument in arguments {
        let is_value = argument
            .to_str()
            .is_some_and(|text| bool::read(text.trim()).is_ok());
        if is_value
            && let Some(flag) = joined.last_mut()
            && flag.to_str().is_some_and(|flag| is_switch(op, flag))
        {
            flag.push("=");
            flag.push(argument);
        } else {
            joined.push(argument.clone());
        }
    }
    joined
}

fn is_switch(op: Op, argument: &str) -> bool {
    let Some(flag) = argument.strip_prefix("--") else {
        return false;
    };
    let name = flag.replace('-', "_");
    parameters(op).any(|parameter| parameter.kind == Kind::Flag && parameter.name == name)
}
