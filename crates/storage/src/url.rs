//! The names of objects and prefixes: `s3://bucket/key`.
//!
//! A key is taken letter for letter, as the `aws` command takes it. `%`, `+`, `?` and `#` are parts
//! of the name, and nothing is decoded or normalised, so no key has two spellings.

use std::fmt;
use std::io;

use crate::fault::store_error;

/// What the name of every object begins with.
const SCHEME: &str = "s3://";
/// S3's limit, from "Naming Amazon S3 objects" in its user guide.
const MAX_KEY_BYTES: usize = 1024;
/// S3's limit for buckets that were made before 2018. Newer ones have at most 63.
const MAX_BUCKET_BYTES: usize = 255;

/// An object, or a prefix: a key that is empty or ends in `/`. It displays as it is written.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ObjectUrl {
    /// The scheme, the bucket, a slash and the key.
    text: String,
    key_start: usize,
}

impl ObjectUrl {
    /// Whether `text` is meant as the name of an object, be it valid or not.
    pub fn is_meant_by(text: &str) -> bool {
        let scheme = text.get(..SCHEME.len()).unwrap_or_default();
        scheme.eq_ignore_ascii_case(SCHEME)
    }

    /// Reads `s3://bucket`, `s3://bucket/key` or `s3://bucket/prefix/`.
    pub fn parse(text: &str) -> io::Result<Self> {
        if !Self::is_meant_by(text) {
            return Err(invalid("it does not begin with s3://"));
        }
        let rest = &text[SCHEME.len()..];
        let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
        check_bucket(bucket)?;

        let url = Self {
            text: format!("{SCHEME}{bucket}/{key}"),
            key_start: SCHEME.len() + bucket.len() + 1,
        };
        url.check_key()?;
        Ok(url)
    }

    /// The whole name.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// The bucket's name.
    pub fn bucket(&self) -> &str {
        &self.text[SCHEME.len()..self.key_start - 1]
    }

    /// All that follows the bucket and its slash.
    pub fn key(&self) -> &str {
        &self.text[self.key_start..]
    }

    /// Whether this names the objects below it, as a folder does.
    pub fn is_prefix(&self) -> bool {
        self.text.ends_with('/')
    }

    /// This name as a prefix: with a slash at its end.
    #[must_use]
    pub fn into_prefix(mut self) -> Self {
        if !self.is_prefix() {
            self.text.push('/');
        }
        self
    }

    /// Whether this is a prefix, and `other` is the same or lies below it.
    pub fn contains(&self, other: &Self) -> bool {
        self.is_prefix() && other.text.starts_with(&self.text)
    }

    /// The name of `name` below this one. Its key has not been [checked](Self::check_key).
    pub(crate) fn join(&self, name: &str) -> Self {
        let mut joined = self.clone().into_prefix();
        joined.text.push_str(name);
        joined
    }

    /// This name with `extension` in place of any that it has.
    pub(crate) fn with_extension(&self, extension: &str) -> Self {
        let name_start = self.text.rfind('/').map_or(0, |slash| slash + 1);
        let stem_end = match self.text[name_start..].rfind('.') {
            // A point at the start begins no extension, as in a path.
            Some(point) if point > 0 => name_start + point,
            Some(_) | None => self.text.len(),
        };
        Self {
            text: format!("{}.{extension}", &self.text[..stem_end]),
            key_start: self.key_start,
        }
    }

    /// Refuses a key that a store, a proxy or a file system could take for another one.
    pub(crate) fn check_key(&self) -> io::Result<()> {
        let key = self.key();
        if key.len() > MAX_KEY_BYTES {
            return Err(invalid(format!(
                "its key is longer than {MAX_KEY_BYTES} bytes: use a shorter name"
            )));
        }
        if key.contains(|letter: char| letter.is_ascii_control()) {
            return Err(invalid("its key has a control character: rename it"));
        }
        if key.starts_with('/') || key.contains("//") {
            return Err(invalid("its key has two slashes in a row: leave one out"));
        }
        // A store that keeps its objects on Windows may take a backslash for a slash.
        if key
            .split(['/', '\\'])
            .any(|step| step == "." || step == "..")
        {
            return Err(invalid(
                "its key has a step `.` or `..`: use a name without one",
            ));
        }
        Ok(())
    }
}

impl fmt::Display for ObjectUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// The bucket becomes part of an address, so it must not hold a port, a password or a path.
fn check_bucket(bucket: &str) -> io::Result<()> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b".-_".contains(&byte);
    let begins_well = bucket.starts_with(|first: char| first.is_ascii_alphanumeric());
    if begins_well && bucket.len() <= MAX_BUCKET_BYTES && bucket.bytes().all(is_allowed) {
        return Ok(());
    }
    Err(invalid(
        "s3:// must be followed by a bucket's name, as in s3://bucket/key. The endpoint and the \
         credentials come from the AWS_* variables",
    ))
}

fn invalid(message: impl Into<String>) -> io::Error {
    store_error(io::ErrorKind::InvalidFilename, message)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_key_is_taken_letter_for_letter() {
        let url = ObjectUrl::parse("s3://lab/day 2/a+b%20c?d#é.wav").unwrap();
        assert_eq!(url.bucket(), "lab");
        assert_eq!(url.key(), "day 2/a+b%20c?d#é.wav");
        assert!(!url.is_prefix());
        assert!(ObjectUrl::parse("s3://lab").unwrap().is_prefix());
    }

    #[test]
    fn a_name_cannot_hold_an_endpoint_or_a_credential() {
        for text in [
            "s3://id:secret@lab/a",
            "s3://lab:9000/a",
            "s3:///a",
            "s3://../a",
        ] {
            let message = ObjectUrl::parse(text).unwrap_err().to_string();
            assert!(message.contains("bucket's name") && !message.contains("secret"));
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            cases: 4000,
            ..Default::default()
        })]

        #[test]
        fn what_a_prefix_contains_stays_below_it_when_dots_and_slashes_are_resolved(
            tail in r"(/|/|\.|\.\.|\\|%2e|-not|a|é|\n){0,7}",
        ) {
            let allowed = ObjectUrl::parse("s3://lab/open").unwrap().into_prefix();
            if let Ok(url) = ObjectUrl::parse(&format!("s3://lab/open{tail}"))
                && allowed.contains(&url)
            {
                let mut steps = Vec::new();
                for step in url.key().split(['/', '\\']) {
                    match step {
                        "" | "." => {}
                        ".." => drop(steps.pop()),
                        _ => steps.push(step),
                    }
                }
                prop_assert_eq!(steps.first(), Some(&"open"));
            }
        }
    }
}
