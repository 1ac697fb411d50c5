//! The parameters that say how to read an input, each declared once.

use std::fmt::{Debug, Display};
use std::sync::Arc;

use polyrate_core::{Kind, Op, Parameter, Rate, Value};

use super::iq::SampleType;
use super::note::{Note, NoteKind};
use super::truncated::{KEEP_REMEDY, Truncated};
use crate::error::{Error, ErrorKind, Result};
use crate::fail;

/// A type that an option can have: that of any parameter, or free text.
trait OptionValue: Sized {
    const KIND: Kind;

    fn parse(name: &str, text: &str) -> Result<Self>;
}

impl OptionValue for String {
    const KIND: Kind = Kind::Text;

    fn parse(_name: &str, text: &str) -> Result<Self> {
        Ok(text.trim().into())
    }
}

macro_rules! parsed_as_in_core {
    ($($type:ty),+) => {$(
        impl OptionValue for $type {
            const KIND: Kind = <$type as Value>::KIND;

            fn parse(name: &str, text: &str) -> Result<Self> {
                Ok(Value::read_as(name, text)?)
            }
        }
    )+};
}

parsed_as_in_core!(SampleType, Truncated, u64);

/// What is going to be done with the samples, as far as that bears on how a table is read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TableUse {
    /// The user has said which axis is time.
    pub is_axis_set: bool,
    /// That is the last one: each row is a channel.
    pub is_time_across: bool,
    /// The user has said what becomes of missing values.
    pub is_nan_set: bool,
    /// The user has chosen the output's type.
    pub is_dtype_set: bool,
    /// Every output sample is an input sample or zero, so that any type holds it.
    pub keeps_values: bool,
    /// A column of text cannot reach the output.
    pub is_text_lost: bool,
}

/// Makes a field, a [`Parameter`] and the code that sets it from each line. The doc comment is the
/// help that users see.
macro_rules! read_options {
    ($($(#[doc = $help:literal])+ $name:ident: $type:ty;)+) => {
        /// What the user says about the input.
        #[derive(Clone, Debug, Default, PartialEq, Eq)]
        pub struct ReadOptions {
            $($(#[doc = $help])+ pub $name: Option<$type>,)+
            /// The operation's `input_rate`, which tells what rate rounded times stand for.
            pub input_rate: Option<Rate>,
            /// The operation's `columns`, for a format whose entry lists it: its reader then gives
            /// just those. For any other, the engine chooses them.
            pub columns: Option<String>,
            /// The operation's `hold` unless that is `none`, for a format whose entry lists it: its
            /// reader then fills in `Metadata::listed_states`.
            pub hold: Option<String>,
            /// What the operation and the output's format mean for a table.
            pub table_use: TableUse,
            /// The content of the file beside the input that describes it, such as a `.meta`.
            pub sidecar: Option<Arc<[u8]>>,
            /// Passes over any parameters that the input holds beside its samples.
            pub samples_only: bool,
            /// The most bytes that what is read before the samples may take, such as parameters or
            /// an archive's index. A server sets it, and reserves as much.
            pub memory: Option<u64>,
        }

        impl ReadOptions {
            /// The parameters that [`ReadOptions::set`] takes.
            pub const PARAMETERS: &[Parameter] = &[$(Parameter {
                name: stringify!($name),
                kind: <$type as OptionValue>::KIND,
                ops: Op::ALL,
                help: concat!($($help),+),
            },)+];

            /// Sets the parameter `name` from text. Returns `false` if it is none of these.
            pub fn set(&mut self, name: &str, text: &str) -> Result<bool> {
                match name {
                    $(stringify!($name) => self.$name = Some(OptionValue::parse(name, text)?),)+
                    _ => return Ok(false),
                }
                Ok(true)
            }

            /// The parameters that have been set, by name.
            pub fn given(&self) -> Vec<(&'static str, &dyn Debug)> {
                let mut given: Vec<(&'static str, &dyn Debug)> = Vec::new();
                $(if let Some(value) = &self.$name {
                    given.push((stringify!($name), value));
                })+
                given
            }

            /// Whether `name` is one of these parameters, and has been set.
            pub fn is_set(&self, name: &str) -> bool {
                match name {
                    $(stringify!($name) => self.$name.is_some(),)+
                    _ => false,
                }
            }
        }
    };
}

read_options! {
    /// Reads the input as headerless little-endian samples of this type. `cu8`, `cs8`, `cs16` and
    /// `cf32` are I/Q pairs.
    input_dtype: SampleType;
    /// The interleaved channels of a headerless input. Default 1.
    channels: u64;
    /// A table's column that holds the time, by name or by number from 1, or `none`. Default: one
    /// that is named like time, or a column of dates.
    time_column: String;
    /// The lines at the start of a CSV file to pass over. Default: those that hold no sample.
    skip_rows: u64;
    /// The lines of a CSV file, after any `skip_rows`, that are its header. Samples follow at once.
    header_rows: u64;
    /// `keep` converts what a file holds that has been cut short, with a note. Default `reject`.
    truncated: Truncated;
}

impl ReadOptions {
    /// The parameters that may be set whatever the input's format is.
    pub(crate) const OF_EVERY_FORMAT: &[&str] = &["truncated"];

    /// Whether a file that has been cut short is converted.
    pub(crate) fn keeps_truncated(&self) -> bool {
        self.truncated == Some(Truncated::Keep)
    }

    /// Refuses a file of the format `name` for the `cut` that it shows. If such files are to be
    /// kept, it returns the note that says so instead.
    pub(crate) fn keep_truncated(&self, name: &str, cut: impl Display) -> Result<Note> {
        let finding = format!("the {name} file is truncated: {cut}");
        if !self.keeps_truncated() {
            fail!(Input, "{finding}. {KEEP_REMEDY}");
        }
        let text = format!("{finding}. What it holds was converted");
        Ok(Note::new(NoteKind::Incomplete, text))
    }

    /// Refuses to let `what` take `bytes`, if that is more than [`ReadOptions::memory`].
    pub fn check_memory(&self, bytes: u64, what: &str, remedy: &str) -> Result<()> {
        match self.memory {
            Some(memory) if bytes > memory => {
                let message = format!(
                    "{what} would take more than the {memory} bytes of memory that a request may \
                     have (--memory): {remedy}, or raise the limit"
                );
                Err(Error::new(ErrorKind::Limit, message).for_want_of_memory(bytes))
            }
            Some(_) | None => Ok(()),
        }
    }
}
