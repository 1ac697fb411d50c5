//! Flags that are also `POLYRATE_*` variables, and the kinds of value that they take.

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Arg, value_parser};
use polyrate_convert::size;

/// A hundred years. A longer time is cut to this, so that it can be added to any clock.
const LONGEST_TIME: Duration = Duration::from_secs(100 * 365 * 86_400);

/// The value of a variable. An empty one counts as unset, since that is how Compose files, Helm
/// charts and shell scripts pass on one that they were not given.
pub fn variable(name: &str) -> Option<OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}

/// A flag that is also a variable.
pub fn flag(name: &'static str, value_name: &'static str) -> Arg {
    let flag = Arg::new(name).long(name).value_name(value_name);
    let variable_name = format!("POLYRATE_{}", name.replace('-', "_").to_uppercase());
    if env::var_os(&variable_name).is_some_and(|value| value.is_empty()) {
        return flag;
    }
    // A variable may hold a password.
    flag.env(variable_name).hide_env_values(true)
}

pub fn size_flag(name: &'static str) -> Arg {
    flag(name, "SIZE").value_parser(size::parse)
}

pub fn time_flag(name: &'static str) -> Arg {
    flag(name, "TIME").value_parser(parse_time)
}

pub fn file_flag(name: &'static str) -> Arg {
    flag(name, "FILE").value_parser(value_parser!(PathBuf))
}

/// Reads a time such as `30s`, `1h30m` or `2d`. A bare number is seconds.
pub fn parse_time(text: &str) -> Result<Duration, &'static str> {
    let time = match text.trim().parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(text).ok(),
    };
    match time {
        Some(time) if !time.is_zero() => Ok(time.min(LONGEST_TIME)),
        _ => Err("write a time above zero, such as 30s, 15m, 12h or 7d"),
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
