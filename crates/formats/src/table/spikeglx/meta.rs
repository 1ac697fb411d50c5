//! The `.meta`: lines of `key=value`. Those that are not changed keep their bytes and their order.

use std::str::{self, FromStr};

use crate::error::{Error, ErrorKind, Result, shown};

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// The keys that differ between the devices.
#[derive(Debug)]
pub(super) struct DeviceKeys {
    pub rate: &'static str,
    /// How many channels of each kind the file has, in their order.
    pub counts: &'static str,
    /// How many of the last kinds are words of bits, and no voltages.
    pub digital_kinds: usize,
}

const DEVICES: [DeviceKeys; 3] = [
    DeviceKeys {
        rate: "imSampRate",
        counts: "snsApLfSy",
        digital_kinds: 1,
    },
    DeviceKeys {
        rate: "niSampRate",
        counts: "snsMnMaXaDw",
        digital_kinds: 1,
    },
    DeviceKeys {
        rate: "obSampRate",
        counts: "snsXaDwSy",
        digital_kinds: 2,
    },
];

/// Whether `content` is a `.meta` of SpikeGLX. Many other programs use that extension.
pub(super) fn is_meta(content: &[u8]) -> bool {
    let mut keys = (DEVICES.iter().map(|device| device.rate)).chain(["nSavedChans", "typeThis"]);
    keys.any(|key| lines_of(content).any(|line| value_in(line, key).is_some()))
}

fn lines_of(content: &[u8]) -> impl Iterator<Item = &[u8]> {
    let content = content.strip_prefix(BYTE_ORDER_MARK).unwrap_or(content);
    content.split_inclusive(|&byte| byte == b'\n')
}

/// The value in `line`, if that has `key`. The keys of tables mostly have a `~` before them.
fn value_in<'a>(line: &'a [u8], key: &str) -> Option<&'a [u8]> {
    let line = line.strip_prefix(b"~").unwrap_or(line);
    let rest = line.strip_prefix(key.as_bytes())?.trim_ascii_start();
    Some(rest.strip_prefix(b"=")?.trim_ascii())
}

pub(super) fn bad_meta(reason: impl std::fmt::Display) -> Error {
    let message = format!("the .meta of SpikeGLX {reason}: correct it, or get it again");
    Error::new(ErrorKind::Input, message)
}

/// The lines of a `.meta`, each with its end.
#[derive(Clone, Debug)]
pub(super) struct Meta {
    lines: Vec<Vec<u8>>,
    line_end: &'static [u8],
}

impl Meta {
    pub fn parse(content: &[u8]) -> Self {
        let mut lines: Vec<Vec<u8>> = lines_of(content).map(<[u8]>::to_vec).collect();
        let line_end: &[u8] = match lines.first() {
            Some(first) if first.ends_with(b"\r\n") => b"\r\n",
            Some(_) | None => b"\n",
        };
        if let Some(last) = lines.last_mut()
            && !last.ends_with(b"\n")
        {
            last.extend(line_end);
        }
        Self { lines, line_end }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        self.lines.concat()
    }

    pub fn device(&self) -> Result<&'static DeviceKeys> {
        let found = DEVICES.iter().find(|keys| self.bytes(keys.rate).is_some());
        found.ok_or_else(|| bad_meta("has no imSampRate, niSampRate or obSampRate"))
    }

    pub fn bytes(&self, key: &str) -> Option<&[u8]> {
        self.lines.iter().find_map(|line| value_in(line, key))
    }

    /// The value of `key`, unless it is absent or empty.
    pub fn value<T: FromStr>(&self, key: &str) -> Result<Option<T>> {
        let Some(bytes) = self.bytes(key).filter(|bytes| !bytes.is_empty()) else {
            return Ok(None);
        };
        match str::from_utf8(bytes).map(str::parse) {
            Ok(Ok(value)) => Ok(Some(value)),
            _ => Err(bad_meta(format_args!("has {key}={}", shown(bytes)))),
        }
    }

    pub fn required<T: FromStr>(&self, key: &str) -> Result<T> {
        let value = self.value(key)?;
        value.ok_or_else(|| bad_meta(format_args!("has no {key}")))
    }

    /// The entries of a table such as `(384,0,1)(AP0;0:0)(AP1;1:1)`, without their brackets.
    pub fn table(&self, key: &str) -> Option<Vec<&str>> {
        let text = str::from_utf8(self.bytes(key)?).ok()?;
        let inner = text.strip_prefix('(')?.strip_suffix(')')?;
        Some(inner.split(")(").collect())
    }

    pub fn set_table(&mut self, key: &str, entries: &[impl std::borrow::Borrow<str>]) {
        self.set(key, format_args!("({})", entries.join(")(")));
    }

    /// Gives `key` a value, in a new line if it had none.
    pub fn set(&mut self, key: &str, value: impl std::fmt::Display) {
        let new_line = [format!("{key}={value}").as_bytes(), self.line_end].concat();
        let mut is_found = false;
        for line in &mut self.lines {
            if value_in(line, key).is_some() {
                line.truncate(line.starts_with(b"~").into());
                line.extend(&new_line);
                is_found = true;
            }
        }
        if !is_found {
            self.lines.push(new_line);
        }
    }

    /// How many channels of each kind the file has, if it says so.
    pub fn counts(&self) -> Result<Option<Vec<usize>>> {
        let key = self.device()?.counts;
        let Some(text) = self.value::<String>(key)? else {
            return Ok(None);
        };

        let channels: u64 = self.required("nSavedChans")?;
        let counts = text.split(',').map(|count| count.trim().parse::<u32>());
        match counts.collect::<std::result::Result<Vec<u32>, _>>() {
            Ok(counts) if counts.iter().copied().map(u64::from).sum::<u64>() == channels => {
                Ok(Some(counts.iter().map(|&count| count as usize).collect()))
            }
            _ => Err(bad_meta(format_args!(
                "has {key}={}, but nSavedChans={channels}",
                shown(text.as_bytes())
            ))),
        }
    }

    /// The entries of the channel map, such as `AP0;0:0`, if there is one for each of `channels`.
    pub fn channel_map(&self, channels: usize) -> Option<Vec<&str>> {
        let entries = self.table("snsChanMap")?.split_off(1);
        (entries.len() == channels).then_some(entries)
    }
}
