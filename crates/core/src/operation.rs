//! An operation and its parameters, declared once. Builder methods, query strings, JSON fields,
//! command-line flags and OpenAPI all come from the table in this file.

use std::fmt::Debug;

use crate::channel_list::ChannelList;
use crate::dtype::Dtype;
use crate::error::{Result, quoted};
use crate::op::Op::{self, Decimate, Downsample, Fourier, Interp, Resample, Upfirdn, Upsample};
use crate::options::{
    Backend, Dither, Filter, Gaps, Nan, Pad, Phase, PhaseResponse, Quality, Uneven, Window,
};
use crate::rate::Rate;
use crate::refuse;
use crate::value::{Kind, Value};

/// The description of one parameter.
#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    /// Its name in a query string. A flag has `-` for `_`.
    pub name: &'static str,
    /// The form of its value.
    pub kind: Kind,
    /// The operations that take it.
    pub ops: &'static [Op],
    /// What it means, with a leading space.
    pub help: &'static str,
}

/// Makes [`Operation`] and [`PARAMETERS`] from lines of `name: Type = operations that take it;`.
macro_rules! parameters {
    ($($(#[doc = $help:literal])+ $name:ident: $type:ty = $ops:expr;)+) => {
        /// An operation with its parameters. They are checked against each other when it is
        /// planned.
        #[derive(Clone, Debug, PartialEq)]
        pub struct Operation {
            op: Op,
            /// The step to which a file's writer will round a float output.
            pub(crate) written_step: Option<f64>,
            /// The number from which dither counts the output's channels.
            pub(crate) first_channel: usize,
            $(pub(crate) $name: Option<$type>,)+
        }

        /// Every parameter of every operation.
        pub const PARAMETERS: &[Parameter] = &[$(Parameter {
            name: stringify!($name),
            kind: <$type as Value>::KIND,
            ops: $ops,
            help: concat!($($help),+),
        },)+];

        impl Operation {
            /// The operation `op` with no parameter set.
            pub fn new(op: Op) -> Self {
                Self { op, written_step: None, first_channel: 0, $($name: None,)+ }
            }

            $(
                $(#[doc = $help])+
                #[must_use]
                pub fn $name(mut self, value: $type) -> Self {
                    self.$name = Some(value);
                    self
                }
            )+

            /// Sets the parameter `name` from text, as a query string gives it.
            pub fn set(&mut self, name: &str, text: &str) -> Result<()> {
                match name {
                    $(stringify!($name) => self.$name = Some(Value::read_as(name, text)?),)+
                    _ => {
                        refuse!(Parameter, "{} is not a parameter: {}", quoted(name), self.takes())
                    }
                }
                Ok(())
            }

            /// The parameters that have been set, by name. Not public API.
            #[doc(hidden)]
            pub fn given(&self) -> Vec<(&'static str, &dyn Debug)> {
                let mut given: Vec<(&'static str, &dyn Debug)> = Vec::new();
                $(if let Some(value) = &self.$name {
                    given.push((stringify!($name), value));
                })+
                given
            }

            /// Whether the parameter `name` has been set.
            pub fn is_set(&self, name: &str) -> bool {
                match name {
                    $(stringify!($name) => self.$name.is_some(),)+
                    _ => false,
                }
            }
        }
    };
}

parameters! {
    /// The factor that raises the rate. Default 1.
    up: u64 = &[Resample, Upfirdn];
    /// The factor that lowers the rate. Default 1.
    down: u64 = &[Resample, Upfirdn];
    /// The output's rate in hertz, read exactly. Needs the input's rate; replaces `up` and `down`.
    rate: Rate = &[Resample];
    /// The whole factor by which the rate changes.
    factor: u64 = &[Interp, Decimate, Upsample, Downsample, Fourier];
    /// The input's rate in hertz, read exactly, where the signal carries none.
    input_rate: Rate = Op::ALL;
    /// A ready filter. Default `high`.
    quality: Quality = &[Resample];
    /// Designs a filter that is flat to 0.01 dB up to this fraction of the lower Nyquist frequency.
    /// Default 0.913.
    passband: f64 = &[Resample];
    /// Designs a filter that puts aliases and images this many decibels down. Default 125.
    attenuation: f64 = &[Resample];
    /// With `minimum`, the filter rings only after a step, and a stream has the least delay. The
    /// gain stays the same. It is for `fast`, `high`, `best`, `passband` and `attenuation`. Default
    /// `linear`.
    phase_response: PhaseResponse = &[Resample];
    /// Designs a classic windowed sinc: `kaiser:BETA`, `hamming`, `hann` or `blackman`.
    window: Window = &[Resample];
    /// Half the filter's length, in samples at the lower rate. Default 10 for `resample`, 4 for
    /// `interp`.
    half_len: u64 = &[Resample, Interp];
    /// Your own FIR filter, at the upsampled rate.
    taps: Vec<f64> = &[Resample, Upfirdn];
    /// The fraction of the input's Nyquist frequency below which the signal lies. Default 0.5.
    cutoff: f64 = &[Interp];
    /// The kind of low-pass filter. Default `iir`.
    filter: Filter = &[Decimate];
    /// The filter's order. Default 8 for `iir`, 20 times `factor` for `fir`.
    order: u64 = &[Decimate];
    /// Whether the filter's delay is removed. Default true.
    zero_phase: bool = &[Decimate];
    /// Which sample of every `factor` is kept or filled: from 0, or `last` to keep the last sample.
    /// Default 0.
    phase: Phase = &[Decimate, Upsample, Downsample];
    /// What the signal is taken to be beyond its ends. Default `reflect` for `fast`, `high`,
    /// `best`, `passband` and `attenuation`, or `edge` if their phase is minimum, and else
    /// `constant`. `decimate` takes it with `filter=fir`.
    pad: Pad = &[Resample, Upfirdn, Decimate];
    /// The value of `pad=constant`. Default 0.
    pad_value: f64 = &[Resample, Upfirdn, Decimate];
    /// The number of output samples. `resample` cuts or extends its output on the same grid.
    length: u64 = &[Resample, Fourier];
    /// The signal is a piece of a longer recording, and begins at this sample of it.
    offset: u64 = &[Resample];
    /// The first of the recording's output samples to return. Default: the first that the piece has
    /// the context for.
    start: u64 = &[Resample];
    /// How many output samples to return. Default: up to the end of the piece.
    count: u64 = &[Resample];
    /// How samples with uneven times are put on a grid. Default `cubic`.
    uneven: Uneven = &[Resample];
    /// A step between uneven times that is longer than this many seconds is a gap. Default: three
    /// median steps.
    max_gap: f64 = &[Resample];
    /// What to do about a gap in uneven times: refuse it, leave NaN in it, or bridge it with a
    /// line. Default `reject`.
    gaps: Gaps = &[Resample];
    /// The time axis; a negative one counts from the end. Default 0, unless axis 0 is shorter than
    /// the last axis.
    axis: i64 = Op::ALL;
    /// The channels to keep, in this order: numbers from 1 and ranges such as `1-384`, with commas.
    /// The columns of a table may be given by name too.
    columns: ChannelList = Op::ALL;
    /// The input's channels that are states, such as triggers, markers and counters, listed as in
    /// `columns`. They are never filtered, and keep their values and their pulses. `none` holds not
    /// even those that the file says are states.
    hold: ChannelList = Op::ALL;
    /// Takes the mean of the channels, before the filter. The channel axis goes. Default false.
    mono: bool = Op::ALL;
    /// The gain in decibels, applied before the output is rounded. Default 0.
    gain: f64 = Op::ALL;
    /// Makes the integers of arrays and headerless samples stand for ±1, in and out, as those of
    /// audio always do. Default false.
    full_scale: bool = Op::ALL;
    /// The type of the output's samples. Integers round and saturate.
    dtype: Dtype = Op::ALL;
    /// With `tpdf`, noise is added before an integer output is rounded, so that rounding distorts
    /// nothing. It depends only on channel and position. Default `none`.
    dither: Dither = Op::ALL;
    /// What to do about a NaN or an infinity. Default `propagate`.
    nan: Nan = Op::ALL;
    /// Where the work runs. Default: the engine's or server's choice.
    backend: Backend = Op::ALL;
}

/// What an operation asks of samples with uneven times, with the defaults filled in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct UnevenSettings {
    /// The output's rate.
    pub rate: Option<Rate>,
    /// The value of `uneven`.
    pub method: Uneven,
    /// In seconds.
    pub max_gap: Option<f64>,
    /// The value of `gaps`.
    pub gaps: Gaps,
}

impl Operation {
    /// Which operation this is.
    pub fn op(&self) -> Op {
        self.op
    }

    /// The value of `input_rate`, which the reader of a table needs before there is a plan.
    #[doc(hidden)]
    pub fn given_input_rate(&self) -> Option<Rate> {
        self.input_rate
    }

    /// The value of `taps`, of which every copy of the operation and every plan holds a copy.
    #[doc(hidden)]
    pub fn given_taps(&self) -> &[f64] {
        self.taps.as_deref().unwrap_or_default()
    }

    /// The value of `columns`, which the reader of a table applies itself.
    #[doc(hidden)]
    pub fn given_columns(&self) -> Option<&ChannelList> {
        self.columns.as_ref()
    }

    /// The operation for a signal whose channels have been chosen already.
    #[doc(hidden)]
    #[must_use]
    pub fn without_columns(self) -> Self {
        Self {
            columns: None,
            ..self
        }
    }

    /// The value of `hold`, in which a file's reader may have to look up names.
    #[doc(hidden)]
    pub fn given_hold(&self) -> Option<&ChannelList> {
        self.hold.as_ref()
    }

    /// The operation with no channel held.
    #[doc(hidden)]
    #[must_use]
    pub fn without_hold(self) -> Self {
        Self { hold: None, ..self }
    }

    /// Whether it asks for dither.
    #[doc(hidden)]
    pub fn is_dithered(&self) -> bool {
        self.dither == Some(Dither::Tpdf)
    }

    /// The operation with no dither.
    #[doc(hidden)]
    #[must_use]
    pub fn without_dither(self) -> Self {
        Self {
            dither: None,
            ..self
        }
    }

    /// The operation for a float output that a file's writer rounds to multiples of `step`.
    #[doc(hidden)]
    #[must_use]
    pub fn with_written_step(self, step: f64) -> Self {
        Self {
            written_step: Some(step),
            ..self
        }
    }

    /// The operation for the channels from `first_channel` on of a signal that runs in parts.
    #[doc(hidden)]
    #[must_use]
    pub fn with_first_channel(self, first_channel: usize) -> Self {
        Self {
            first_channel,
            ..self
        }
    }

    /// The value of `hold`, if it lists any channel.
    pub(crate) fn held_list(&self) -> Option<&ChannelList> {
        self.hold.as_ref().filter(|list| !list.is_none())
    }

    /// What it asks of samples with uneven times.
    #[doc(hidden)]
    pub fn uneven_settings(&self) -> UnevenSettings {
        UnevenSettings {
            rate: self.rate,
            method: self.uneven.unwrap_or(Uneven::Cubic),
            max_gap: self.max_gap,
            gaps: self.gaps.unwrap_or(Gaps::Reject),
        }
    }

    /// Whether `mono` or `gain` asks for arithmetic on the samples, beside the operation's own.
    pub(crate) fn mixes_samples(&self) -> bool {
        self.mono == Some(true) || self.gain.is_some_and(|gain| gain != 0.0)
    }

    /// The operation's parameters, for the remedy of an error.
    fn takes(&self) -> String {
        let names: Vec<_> = PARAMETERS
            .iter()
            .filter(|parameter| parameter.ops.contains(&self.op))
            .map(|parameter| parameter.name)
            .collect();
        format!("{} takes {}", self.op, names.join(", "))
    }

    /// The first of `names` that has been set.
    pub(crate) fn first_set<'a>(&self, names: &[&'a str]) -> Option<&'a str> {
        names.iter().copied().find(|name| self.is_set(name))
    }

    /// Refuses parameters that belong to another operation.
    pub(crate) fn check_names(&self) -> Result<()> {
        for Parameter { name, ops, .. } in PARAMETERS {
            if !ops.contains(&self.op) && self.is_set(name) {
                refuse!(
                    Parameter,
                    "`{name}` belongs to another operation: {}",
                    self.takes()
                );
            }
        }
        Ok(())
    }

    /// Refuses parameters from more than one of `groups`, which are different ways to say `what`.
    pub(crate) fn check_exclusive(&self, groups: &[&[&str]], what: &str) -> Result<()> {
        let mut given = groups.iter().filter_map(|group| self.first_set(group));
        if let Some(one) = given.next()
            && let Some(other) = given.next()
        {
            refuse!(
                Parameter,
                "`{one}` and `{other}` both set {what}: give only one of them"
            );
        }
        Ok(())
    }
}
