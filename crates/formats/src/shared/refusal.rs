//! The errors that the readers of sound have in common. `name` is the format's or the codec's.

use std::fmt::Display;

use crate::error::{Error, ErrorKind};

/// The remedy for a file that another program may still be able to read.
pub(crate) const CONVERT_FIRST: &str = "convert it first, as with `ffmpeg -i FILE out.wav`";

/// The file breaks the rules of its format.
pub(crate) fn damaged(name: &str, reason: impl Display) -> Error {
    let message =
        format!("the {name} input is damaged ({reason}): get it again, or {CONVERT_FIRST}");
    Error::new(ErrorKind::Input, message)
}

/// The file ends so early that there is nothing for `truncated=keep` to keep.
pub(crate) fn cut_before_samples(name: &str) -> Error {
    let message =
        format!("the {name} file is truncated: it ends before its samples. Get the whole file");
    Error::new(ErrorKind::Input, message)
}

/// The file may be sound, but uses a codec or a feature that is not read.
pub(crate) fn holds_unread(name: &str, content: impl Display) -> Error {
    let message = format!("the {name} input holds {content}, which is not read: {CONVERT_FIRST}");
    Error::new(ErrorKind::Unsupported, message)
}

/// The file is not one signal.
pub(crate) fn changes_midway(name: &str) -> Error {
    let message =
        format!("the {name} input changes its rate, depth or channels midway: {CONVERT_FIRST}");
    Error::new(ErrorKind::Unsupported, message)
}

/// The file is a silent film, or a picture.
pub(crate) fn holds_no_sound(name: &str) -> Error {
    let message = format!("the {name} file has no track of sound: leave it out");
    Error::new(ErrorKind::Unsupported, message)
}
