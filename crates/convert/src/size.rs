//! Sizes in bytes: as users write them, as messages show them, and how many this machine has.

use std::fmt;

use crate::cgroup;

/// The prefixes of the powers of 1000 or 1024, from the first.
const PREFIXES: &str = "KMGTPE";
/// Those that users may write.
const WRITTEN_PREFIXES: &str = "kmgt";

/// The memory of a machine whose system does not say.
const ASSUMED_MEMORY: u64 = 8 << 30;

/// Reads a size such as `64MiB`, `1.5GB` or `4096`. A bare `K`, `M`, `G` or `T` is binary.
pub fn parse(text: &str) -> Result<u64, String> {
    let text = text.trim().to_ascii_lowercase();
    let unit_start = text.find(|letter: char| letter.is_ascii_alphabetic());
    let (number, unit) = text.split_at(unit_start.unwrap_or(text.len()));

    if let Ok(number) = number.trim().parse::<f64>()
        && let Some(scale) = bytes_in(unit)
        && number * scale >= 1.0
    {
        return Ok((number * scale) as u64);
    }
    Err("write a size above zero, such as 64MiB, 2GiB or 500MB".into())
}

/// The bytes in one `unit`, which is in lower case.
fn bytes_in(unit: &str) -> Option<f64> {
    if matches!(unit, "" | "b") {
        return Some(1.0);
    }

    let (prefix, rest) = unit.split_at_checked(1)?;
    let power = WRITTEN_PREFIXES.find(prefix)? as i32 + 1;
    match rest {
        "" | "i" | "ib" => Some(1024f64.powi(power)),
        "b" => Some(1000f64.powi(power)),
        _ => None,
    }
}

/// A number of bytes that displays in the binary unit that suits it, to two decimals.
#[derive(Clone, Copy, Debug)]
pub struct Size(pub u64);

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(bytes) = *self;
        if bytes < 1024 {
            return write!(f, "{bytes} bytes");
        }

        let power = bytes.ilog(1024) as usize;
        let value = bytes as f64 / 1024f64.powi(power as i32);
        let rounded = (value * 100.0).round() / 100.0;
        write!(f, "{rounded} {}iB", &PREFIXES[power - 1..power])
    }
}

/// The machine's memory, or the limit of this process's container where that is lower. Where the
/// system does not say, 8 GiB.
pub fn available_memory() -> u64 {
    let machine = machine_memory().unwrap_or(ASSUMED_MEMORY);
    machine.min(cgroup::memory_limit().unwrap_or(u64::MAX))
}

#[cfg(any(target_os = "macos", windows))]
fn machine_memory() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let bytes = system.total_memory();
    if bytes == 0 { None } else { Some(bytes) }
}

#[cfg(not(any(target_os = "macos", windows)))]
fn machine_memory() -> Option<u64> {
    let text = std::fs::read_to_string("/proc/meminfo").ok()?;
    let (_, rest) = text.split_once("MemTotal:")?;
    let kibibytes: u64 = rest.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes << 10)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_binary_and_decimal_units() {
        for (text, bytes) in [
            ("4096", 4096),
            ("64MiB", 64 << 20),
            ("1.5 gb", 1_500_000_000),
            ("2G", 2 << 30),
        ] {
            assert_eq!(parse(text), Ok(bytes), "{text}");
        }
        for text in ["", "0", "-1", "MiB", "1XB", "nan", "inf"] {
            assert!(parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn sizes_display_in_the_largest_unit() {
        assert_eq!(
            [0, 1536, 64 << 20].map(|bytes| Size(bytes).to_string()),
            ["0 bytes", "1.5 KiB", "64 MiB"]
        );
    }
}
