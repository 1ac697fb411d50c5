//! How the value of a parameter is read from text, as a query string, a JSON field or a flag
//! gives it.

use crate::error::{Error, ErrorKind, Result, quoted};
use crate::rate::Rate;
use crate::refuse;

/// The form of a parameter's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A whole number from 0.
    Count,
    /// A whole number of either sign.
    Integer,
    /// A finite number.
    Number,
    /// Finite numbers, separated by commas or white space.
    Numbers,
    /// `true` or `false`.
    Flag,
    /// One of these words.
    Choice(&'static [&'static str]),
    /// Text in a form that the help describes.
    Text,
}

/// A type that a parameter can have.
pub trait Value: Sized {
    /// The form of its text.
    const KIND: Kind;

    /// Reads `text`. The error says what was found and what would work.
    fn read(text: &str) -> Result<Self>;

    /// Reads `text` as the parameter `name`, which the error then names.
    fn read_as(name: &str, text: &str) -> Result<Self> {
        Self::read(text.trim())
            .map_err(|error| Error::new(ErrorKind::Parameter, format!("`{name}`: {error}")))
    }
}

/// Programs that have only floats write 3 as `3.0`.
fn without_zero_fraction(text: &str) -> &str {
    match text.split_once('.') {
        Some((whole, fraction)) if fraction.bytes().all(|digit| digit == b'0') => whole,
        _ => text,
    }
}

impl Value for u64 {
    const KIND: Kind = Kind::Count;

    fn read(text: &str) -> Result<Self> {
        match without_zero_fraction(text).parse() {
            Ok(value) => Ok(value),
            Err(_) => refuse!(
                Parameter,
                "{} is not a whole number from 0 to 2^64 - 1",
                quoted(text)
            ),
        }
    }
}

impl Value for i64 {
    const KIND: Kind = Kind::Integer;

    fn read(text: &str) -> Result<Self> {
        match without_zero_fraction(text).parse() {
            Ok(value) => Ok(value),
            Err(_) => refuse!(Parameter, "{} is not a whole number", quoted(text)),
        }
    }
}

impl Value for f64 {
    const KIND: Kind = Kind::Number;

    fn read(text: &str) -> Result<Self> {
        match text.parse::<f64>() {
            Ok(value) if value.is_finite() => Ok(value),
            _ => refuse!(Parameter, "{} is not a finite number", quoted(text)),
        }
    }
}

impl Value for Vec<f64> {
    const KIND: Kind = Kind::Numbers;

    fn read(text: &str) -> Result<Self> {
        let text = text.trim_start_matches('[').trim_end_matches(']').trim();
        let mut numbers = Vec::new();
        for field in text.split_terminator(',') {
            if field.trim().is_empty() {
                refuse!(
                    Parameter,
                    "number {} of the list is missing: remove the extra comma",
                    numbers.len() + 1
                );
            }
            for number in field.split_whitespace() {
                numbers.push(f64::read(number)?);
            }
        }
        Ok(numbers)
    }
}

impl Value for bool {
    const KIND: Kind = Kind::Flag;

    fn read(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().as_str() {
            "true" | "1" => Ok(true),
            "false" | "0" => Ok(false),
            _ => refuse!(Parameter, "{} is neither true nor false", quoted(text)),
        }
    }
}

impl Value for Rate {
    const KIND: Kind = Kind::Text;

    fn read(text: &str) -> Result<Self> {
        text.parse()
    }
}

/// Declares an enum whose variants have names in text, with `ALL`, `name`, `Display`, `FromStr`
/// and [`Value`].
#[macro_export]
macro_rules! choices {
    (
        $(#[$doc:meta])+
        $name:ident {
            $($(#[$variant_doc:meta])+ $variant:ident = $text:literal,)+
        }
    ) => {
        $(#[$doc])+
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_doc])+ $variant,)+
        }

        impl $name {
            /// Every value.
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];

            /// The name in a request.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)+
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                for &choice in Self::ALL {
                    if choice.name().eq_ignore_ascii_case(text) {
                        return Ok(choice);
                    }
                }
                let names = [$($text),+].join(", ");
                $crate::refuse!(Parameter, "{} is not one of {names}", $crate::quoted(text))
            }
        }

        impl $crate::Value for $name {
            const KIND: $crate::Kind = $crate::Kind::Choice(&[$($text),+]);

            fn read(text: &str) -> $crate::Result<Self> {
                text.parse()
            }
        }
    };
}
