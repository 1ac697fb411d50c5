//! The parameters about the members of a folder or an archive.

use polyrate_core::{Kind, Op, Parameter, Value, choices};
use polyrate_formats::{Error, ErrorKind, Result};

use super::patterns::Patterns;

choices! {
    /// What a member that cannot be converted does to the whole.
    OnError {
        /// The whole fails.
        Fail = "fail",
        /// The member is left out.
        Skip = "skip",
    }
}

/// What the user says about the members of a folder or an archive.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct MemberOptions {
    pub(super) include: Option<Patterns>,
    pub(super) exclude: Option<Patterns>,
    on_error: Option<OnError>,
    /// Whether the caller tries again with more memory, so that want of it makes no member bad.
    pub may_get_more_memory: bool,
}

impl MemberOptions {
    /// The parameters that [`MemberOptions::set`] takes.
    pub const PARAMETERS: &[Parameter] = &[
        Parameter {
            name: "include",
            kind: Kind::Text,
            ops: Op::ALL,
            help: " Glob patterns, with commas, for the members of a folder or an archive that \
                   are signals, such as `*.flac`. The others pass unchanged.",
        },
        Parameter {
            name: "exclude",
            kind: Kind::Text,
            ops: Op::ALL,
            help: " Glob patterns, with commas, for the members of a folder or an archive that \
                   pass unchanged, such as `*.npy`.",
        },
        Parameter {
            name: "on_error",
            kind: OnError::KIND,
            ops: Op::ALL,
            help: " With `skip`, a bad member of a folder or an archive is left out and noted. In \
                   an archive, so are those that share its WebDataset key. Default `fail`.",
        },
    ];

    /// Sets the parameter `name` from text. Returns `false` if it is none of these.
    pub fn set(&mut self, name: &str, text: &str) -> Result<bool> {
        match name {
            "include" => self.include = Some(Patterns::read(name, text)?),
            "exclude" => self.exclude = Some(Patterns::read(name, text)?),
            "on_error" => self.on_error = Some(Value::read_as(name, text)?),
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// The value of the parameter `name`, if it is one of these and has been set.
    pub fn text_of(&self, name: &str) -> Option<&str> {
        match name {
            "include" => self.include.as_ref().map(Patterns::text),
            "exclude" => self.exclude.as_ref().map(Patterns::text),
            "on_error" => self.on_error.map(OnError::name),
            _ => None,
        }
    }

    /// Whether bad members are left out.
    pub fn skips_bad_members(&self) -> bool {
        self.on_error == Some(OnError::Skip)
    }

    /// Whether a member with `error` is left out. A failure of the machine never is: it says
    /// nothing of the member, and would take the next one too.
    pub fn skips(&self, error: &Error) -> bool {
        let is_the_members_fault = match error.kind() {
            ErrorKind::Parameter | ErrorKind::Input | ErrorKind::Unsupported | ErrorKind::Limit => {
                true
            }
            ErrorKind::Unavailable
            | ErrorKind::Device
            | ErrorKind::Cancelled
            | ErrorKind::Io(_) => false,
        };
        let is_tried_again =
            error.needs_memory() || (self.may_get_more_memory && error.is_past_memory_limit());
        is_the_members_fault && !is_tried_again && self.skips_bad_members()
    }

    /// Makes these the options for the members of the archive at `path` in a folder. If `include`
    /// has chosen the archive itself, it has no more to say.
    pub fn enter_archive(&mut self, path: &[u8]) {
        if self.include.as_ref().is_some_and(|list| list.covers(path)) {
            self.include = None;
        }
    }
}
