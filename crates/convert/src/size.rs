//! Sizes in bytes: as flags give them, as messages show them, and how many this machine has.

use std::fmt;
use std::fs::read_to_string;
use std::path::Path;

/// Reads a size such as `64MiB`, `1.5GB` or `4096`. A bare `K`, `M`, `G` or `T` is binary.
pub fn parse(text: &str) -> Result<u64, String> {
    let lower = text.trim().to_ascii_lowercase();
    let (number, unit) = lower.split_at(
        lower
            .find(|c: char| c.is_ascii_alphabetic())
            .unwrap_or(lower.len()),
    );
    let scale = match unit.as_bytes() {
        [] | [b'b'] => Some(1.0),
        [prefix, rest @ ..] => b"kmgt"
            .iter()
            .zip(1..)
            .find(|(known, _)| *known == prefix)
            .and_then(|(_, power)| match rest {
                b"" | b"i" | b"ib" => Some(1024f64.powi(power)),
                b"b" => Some(1000f64.powi(power)),
                _ => None,
            }),
    };
    match number
        .trim()
        .parse::<f64>()
        .ok()
        .zip(scale)
        .map(|(number, scale)| number * scale)
    {
        Some(bytes) if bytes >= 1.0 => Ok(bytes as u64),
        _ => Err("write a size above zero, such as 64MiB, 2GiB or 500MB".into()),
    }
}

/// A number of bytes that displays in the unit that suits it.
#[derive(Clone, Copy, Debug)]
pub struct Size(pub u64);

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.checked_ilog(1024).unwrap_or(0) as usize {
            0 => write!(f, "{} bytes", self.0),
            power => {
                let value = (self.0 as f64 / 1024f64.powi(power as i32) * 100.0).round() / 100.0;
                write!(f, "{value} {}iB", char::from(b"KMGTPE"[power - 1]))
            }
        }
    }
}

/// The machine's memory, or the limit of this process's container where that is lower. Where the
/// system does not say, 8 GiB.
pub fn available_memory() -> u64 {
    let machine = read_to_string("/proc/meminfo").ok().and_then(|text| {
        let kibibytes: u64 = text
            .split_once("MemTotal:")?
            .1
            .split_whitespace()
            .next()?
            .parse()
            .ok()?;
        Some(kibibytes << 10)
    });
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let own = groups
        .lines()
        .find_map(|line| line.strip_prefix("0::/"))
        .unwrap_or_default();
    let root = Path::new("/sys/fs/cgroup");
    let files = Path::new(own)
        .ancestors()
        .map(|group| root.join(group).join("memory.max"));
    files
        .chain([root.join("memory/memory.limit_in_bytes")])
        .filter_map(|file| read_to_string(file).ok()?.trim().parse().ok())
        .fold(machine.unwrap_or(8 << 30), u64::min)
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
