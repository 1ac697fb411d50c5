//! The prefixes that jobs may read and write, which `--storage` names.

use polyrate_core::quoted;
use polyrate_storage::{ObjectPlace, ObjectUrl};

use crate::http::problem::Problem;

/// The allowed prefixes, each with its connection. A job can get a place only from here.
#[derive(Default)]
pub struct AllowedStorage {
    prefixes: Vec<ObjectPlace>,
}

impl AllowedStorage {
    /// Reads the values of `--storage`, and checks the `AWS_*` variables. The store may be away.
    pub fn new<'a>(values: impl IntoIterator<Item = &'a String>) -> Result<Self, String> {
        let mut prefixes = Vec::new();
        for value in values {
            if value.trim().is_empty() {
                continue;
            }
            // The value is not repeated, as it may hold a password.
            let refusal = |error| format!("--storage: {error}");
            // `s3://lab/open` means the folder, and so does not allow `s3://lab/open-not`.
            let url = ObjectUrl::parse(value.trim()).map_err(refusal)?;
            let prefix = ObjectPlace::new(url.into_prefix());
            prefix.check_settings().map_err(refusal)?;
            prefixes.push(prefix);
        }
        Ok(Self { prefixes })
    }

    /// The place that the parameter `name` gives as `text`, if it is allowed.
    pub fn place(&self, name: &str, text: &str) -> Result<ObjectPlace, Problem> {
        if self.prefixes.is_empty() {
            return Err(Problem::bad_request(format!(
                "`{name}` is not taken by this server: start it with --storage s3://bucket/prefix, \
                 or send the signal as the body"
            )));
        }

        let url = ObjectUrl::parse(text).map_err(|error| {
            Problem::bad_request(format!("`{name}` must lie below --storage, but {error}"))
        })?;
        let allowed = self.prefixes.iter().find_map(|prefix| prefix.below(&url));
        allowed.ok_or_else(|| {
            Problem::bad_request(format!(
                "`{name}` {} lies outside what --storage allows: name a place below one of its \
                 prefixes, or have the operator add one",
                quoted(text)
            ))
        })
    }
}
