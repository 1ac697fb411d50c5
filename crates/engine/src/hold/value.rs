//! A state as bits, and its way from the input's type to the output's without a change of value.

use polyrate_core::tile::Encoding;
use polyrate_core::{Dtype, Error, ErrorKind, PlanData, Result, Scalar, ScalarType, with_scalar};

/// The bytes of one sample as a little-endian number. Any type fits, so that words of 64 bits are
/// compared and moved without passing through a float.
pub(super) type State = u128;

/// The state of `size` bytes that begins `offset` bytes into `signal`.
#[inline(always)]
pub(super) fn read_state(signal: &[u8], offset: usize, size: usize) -> State {
    #[inline(always)]
    fn widened<const SIZE: usize>(bytes: &[u8]) -> State {
        let mut wide = [0; size_of::<State>()];
        wide[..SIZE].copy_from_slice(&bytes[..SIZE]);
        State::from_le_bytes(wide)
    }

    // With its size known, each is a single load.
    let bytes = &signal[offset..];
    match size {
        1 => widened::<1>(bytes),
        2 => widened::<2>(bytes),
        4 => widened::<4>(bytes),
        8 => widened::<8>(bytes),
        _ => widened::<16>(bytes),
    }
}

fn state_of<S: Scalar>(number: S) -> State {
    read_state(bytemuck::bytes_of(&number), 0, size_of::<S>())
}

/// The first number of `state`, as the type `S` that it is stored in.
fn number_of<S: Scalar>(state: State) -> S {
    bytemuck::pod_read_unaligned(&state.to_le_bytes()[..size_of::<S>()])
}

/// The first number of `state`, rounded if it is an integer of more than 53 bits.
fn float_of(state: State, dtype: Dtype) -> f64 {
    with_scalar!(dtype, S => number_of::<S>(state).to())
}

/// The exact value of a `state` of the integer type `dtype`.
fn integer_of(state: State, dtype: Dtype) -> i128 {
    match ScalarType::of(dtype) {
        ScalarType::I8 => (state as i8).into(),
        ScalarType::I16 => (state as i16).into(),
        ScalarType::I32 => (state as i32).into(),
        ScalarType::I64 => (state as i64).into(),
        ScalarType::U8
        | ScalarType::U16
        | ScalarType::U32
        | ScalarType::U64
        | ScalarType::F32
        | ScalarType::F64 => state as i128,
    }
}

/// The state that stores the nearest number to `value`, with no imaginary part.
pub(super) fn nearest_state(value: f64, dtype: Dtype) -> State {
    with_scalar!(dtype, S => state_of(S::from_f64(value)))
}

/// Takes states from the caller's type to the output's.
#[derive(Clone, Copy, Debug)]
pub(super) struct StateConverter {
    input: Encoding,
    output: Encoding,
    /// Whether integers stand for ±1.
    is_scaled: bool,
}

impl StateConverter {
    pub fn new(plan: &PlanData) -> Self {
        Self {
            input: Encoding::of(plan.given_input()),
            output: Encoding::of(&plan.output),
            is_scaled: plan.output.is_audio(),
        }
    }

    /// The state that says "no value", as an empty cell does: NaN, if the input can hold it.
    pub fn missing(self) -> Option<State> {
        let dtype = self.input.dtype();
        if dtype.is_integer() {
            None
        } else {
            Some(nearest_state(f64::NAN, dtype))
        }
    }

    /// `state`, with all the many NaNs made one.
    pub fn canonical(self, state: State) -> State {
        match self.missing() {
            Some(missing) if float_of(state, self.input.dtype()).is_nan() => missing,
            Some(_) | None => state,
        }
    }

    /// `state` in the output's type, or an error if that would make it another state.
    pub fn convert(self, state: State) -> Result<State> {
        let from = self.input.dtype();
        let to = self.output.dtype();
        if from == to {
            return Ok(state);
        }

        let converted = if from.is_integer() {
            self.convert_integer(integer_of(state, from))
        } else if from.is_complex() {
            let imaginary = state >> (8 * from.size() / 2);
            let real = self.convert_float(float_of(state, from));
            let imaginary = self.convert_float(float_of(imaginary, from));
            real.zip(imaginary)
                .map(|(real, imaginary)| real | (imaginary << (8 * to.size() / 2)))
        } else {
            self.convert_float(float_of(state, from))
        };
        converted.ok_or_else(|| self.refusal(state))
    }

    fn convert_integer(self, number: i128) -> Option<State> {
        let to = self.output.dtype();
        let centred = number - self.input.zero() as i128;
        // Both steps are powers of two, so this factor is exact.
        let factor = self.input.step() / self.output.step();

        if !to.is_integer() {
            let state = nearest_state(centred as f64 * factor, to);
            let is_exact = (float_of(state, to) / factor) as i128 == centred;
            return is_exact.then_some(state);
        }

        let scaled = if factor >= 1.0 {
            centred * factor as i128
        } else {
            let divisor = factor.recip() as i128;
            if centred % divisor != 0 {
                return None;
            }
            centred / divisor
        };
        self.integer_state(scaled + self.output.zero() as i128)
    }

    fn convert_float(self, value: f64) -> Option<State> {
        let to = self.output.dtype();
        if !to.is_integer() {
            // A fraction may be rounded, but a whole number is a code or a count.
            let state = nearest_state(value, to);
            let is_altered = value.fract() == 0.0 && float_of(state, to) != value;
            return (!is_altered).then_some(state);
        }

        if self.is_scaled && value.abs() <= 1.0 {
            // A level of audio, for which the nearest integer stands. That of 1 is the highest.
            let stored = value / self.output.step() + self.output.zero();
            let highest = *self.output.bounds().end();
            return Some(nearest_state(stored.min(highest), to));
        }
        if self.is_scaled || value.fract() != 0.0 {
            return None;
        }
        self.integer_state(value as i128)
    }

    /// The state that stores `number` in the output's integer type, if that has room for it.
    fn integer_state(self, number: i128) -> Option<State> {
        let to = self.output.dtype();
        let state = number as State & (State::MAX >> (State::BITS as usize - 8 * to.size()));
        // The bounds tell for `int24`, and the bits where floats are too coarse for the bounds.
        let fits = self.output.bounds().contains(&(number as f64));
        (fits && integer_of(state, to) == number).then_some(state)
    }

    fn refusal(self, state: State) -> Error {
        let from = self.input.dtype();
        let value = if from.is_integer() {
            integer_of(state, from).to_string()
        } else {
            format!("{:?}", float_of(state, from))
        };
        let message = format!(
            "a held channel has the value {value}, which an output of {} cannot keep: pass \
             `dtype={from}`, or leave the channel out with `columns`",
            self.output.dtype()
        );
        Error::new(ErrorKind::Signal, message)
    }
}
