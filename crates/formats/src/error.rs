//! What can go wrong between the bytes that come in and the bytes that go out.

use std::fmt::Display;
use std::io;

/// The cause of an [`Error`], which decides a status code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    /// A parameter is unknown, malformed, missing or contradicts another.
    Parameter,
    /// The input is damaged, ambiguous or does not suit the operation.
    Input,
    /// The input is in a format that is not read.
    Unsupported,
    /// The work is past a stated limit.
    Limit,
    /// The backend that was asked for does not exist here.
    Unavailable,
    /// The GPU failed during the work.
    Device,
    /// The caller cancelled the work.
    Cancelled,
    /// Reading or writing failed, through no fault of the input's content.
    Io(io::ErrorKind),
}

/// A refusal or failure. Its text names the cause and what would work.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    /// The memory that is needed at least, if the error is for want of it.
    needed_memory: Option<u64>,
    /// Whether a limit on memory is the cause, be it that of planning or that of the work.
    is_past_memory_limit: bool,
}

impl Error {
    /// An error of `kind` that displays as `message`.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
            needed_memory: None,
            is_past_memory_limit: false,
        }
    }

    /// The cause.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The refusal of work that needs more memory than it may take.
    pub fn past_memory_limit(message: impl Into<String>) -> Self {
        Self {
            is_past_memory_limit: true,
            ..Self::new(ErrorKind::Limit, message)
        }
    }

    /// Whether more memory, for planning or for the work itself, may avoid it.
    pub fn is_past_memory_limit(&self) -> bool {
        self.is_past_memory_limit
    }

    /// The same error, marked as one that a higher
    /// [`ReadOptions::memory`](crate::ReadOptions::memory) may avoid: one of `bytes` at least.
    #[must_use]
    pub fn for_want_of_memory(self, bytes: u64) -> Self {
        Self {
            needed_memory: Some(bytes),
            is_past_memory_limit: true,
            ..self
        }
    }

    /// Whether it has that mark.
    pub fn needs_memory(&self) -> bool {
        self.needed_memory.is_some()
    }

    /// The bytes that it was marked with.
    pub fn needed_memory(&self) -> Option<u64> {
        self.needed_memory
    }

    /// The same error, said of `place`: a member, a file or a step.
    #[must_use]
    pub fn within(self, place: impl Display) -> Self {
        Self {
            message: format!("{place}: {}", self.message),
            ..self
        }
    }
}

impl From<polyrate_core::Error> for Error {
    fn from(error: polyrate_core::Error) -> Self {
        use polyrate_core::ErrorKind as Core;
        let kind = match error.kind() {
            Core::Parameter => ErrorKind::Parameter,
            Core::Limit => ErrorKind::Limit,
            Core::Unavailable => ErrorKind::Unavailable,
            Core::Device => ErrorKind::Device,
            Core::Cancelled => ErrorKind::Cancelled,
            Core::Signal => ErrorKind::Input,
            // The public enum is `non_exhaustive`, so the compiler asks for this arm.
            _ => ErrorKind::Input,
        };
        Self::new(kind, error.to_string())
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match error.downcast::<Self>() {
            Ok(ours) => ours,
            Err(error) => Self::new(ErrorKind::Io(error.kind()), error.to_string()),
        }
    }
}

/// Lets an [`Error`] pass through `Read` and `Write` with its kind.
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        Self::other(error)
    }
}

/// The result of reading, converting or writing.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Returns early with an [`Error`] of the named kind and a formatted message.
#[macro_export]
macro_rules! fail {
    ($kind:ident, $($message:tt)+) => {
        return Err($crate::Error::new($crate::ErrorKind::$kind, format!($($message)+)))
    };
}

/// Bytes from a file as they may appear in a message: quoted, escaped and cut short.
pub fn shown(bytes: &[u8]) -> String {
    /// More than the characters that a message shows, however they are encoded.
    const ENOUGH_BYTES: usize = 256;

    let start = &bytes[..bytes.len().min(ENOUGH_BYTES)];
    polyrate_core::quoted(&String::from_utf8_lossy(start))
}

/// Choices as a message lists them: `a, b or c`.
pub fn alternatives(choices: impl IntoIterator<Item = impl Display>) -> String {
    let choices: Vec<String> = choices.into_iter().map(|item| item.to_string()).collect();
    match choices.as_slice() {
        [] => String::new(),
        [only] => only.clone(),
        [others @ .., last] => format!("{} or {last}", others.join(", ")),
    }
}
