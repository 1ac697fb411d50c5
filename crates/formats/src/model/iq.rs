//! The types of I/Q samples, as software radios name them, and a type that may be one of them.

use std::fmt;

use polyrate_core::{Dtype, Kind, Value, quoted, refuse};

/// A complex sample that is stored as two numbers of one type: I, and then Q. Integers stand for
/// ±1. In memory it is a complex float.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IqType {
    name: &'static str,
    /// The type of I and of Q.
    pub part: Dtype,
}

impl IqType {
    const CU8: Self = Self::new("cu8", Dtype::Uint8);
    const CS8: Self = Self::new("cs8", Dtype::Int8);
    const CS16: Self = Self::new("cs16", Dtype::Int16);
    const CF32: Self = Self::new("cf32", Dtype::Float32);

    /// Those that a parameter or an extension can name.
    const NAMED: [Self; 4] = [Self::CU8, Self::CS8, Self::CS16, Self::CF32];

    /// Those that only SigMF has.
    const RARE: [Self; 3] = [
        Self::new("cu16", Dtype::Uint16),
        Self::new("cs32", Dtype::Int32),
        Self::new("cu32", Dtype::Uint32),
    ];

    const fn new(name: &'static str, part: Dtype) -> Self {
        Self { name, part }
    }

    /// The type that `name` stands for, as a parameter's value or as an extension.
    pub fn named(name: &str) -> Option<Self> {
        let mut all = Self::NAMED.into_iter();
        all.find(|iq| iq.name.eq_ignore_ascii_case(name))
    }

    /// The type whose I and Q are of the type `part`.
    pub(crate) fn of_parts(part: Dtype) -> Option<Self> {
        let mut all = Self::NAMED.into_iter().chain(Self::RARE);
        all.find(|iq| iq.part == part)
    }

    /// Such as `cu8`.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// Whether I and Q are stored as integers.
    pub fn is_integer(self) -> bool {
        self.part.is_integer()
    }

    /// The float that holds every value of I and of Q.
    pub fn float(self) -> Dtype {
        if self.is_integer() && self.part.size() > 2 {
            Dtype::Float64
        } else {
            Dtype::Float32
        }
    }

    /// The type of a sample in memory.
    pub fn dtype(self) -> Dtype {
        if self.float() == Dtype::Float64 {
            Dtype::Complex128
        } else {
            Dtype::Complex64
        }
    }
}

impl fmt::Display for IqType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name)
    }
}

/// The type of the samples in a file: the value of `input_dtype` and of `dtype`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SampleType {
    /// One that the engine has.
    Plain(Dtype),
    /// I/Q pairs.
    Iq(IqType),
}

const TYPE_NAMES: [&str; Dtype::ALL.len() + IqType::NAMED.len()] = {
    let Kind::Choice(plain) = Dtype::KIND else {
        panic!("a dtype is a choice");
    };
    let mut names = [""; Dtype::ALL.len() + IqType::NAMED.len()];
    let mut index = 0;
    while index < names.len() {
        names[index] = if index < plain.len() {
            plain[index]
        } else {
            IqType::NAMED[index - plain.len()].name
        };
        index += 1;
    }
    names
};

impl SampleType {
    /// The type of a sample in memory.
    pub fn dtype(self) -> Dtype {
        match self {
            Self::Plain(dtype) => dtype,
            Self::Iq(iq) => iq.dtype(),
        }
    }

    /// The same type by one name: `cf32` is `complex64`.
    pub fn canonical(self) -> Self {
        match self {
            Self::Iq(iq) if iq.is_integer() => self,
            Self::Iq(_) | Self::Plain(_) => Self::Plain(self.dtype()),
        }
    }
}

impl fmt::Display for SampleType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Plain(dtype) => dtype.fmt(f),
            Self::Iq(iq) => iq.fmt(f),
        }
    }
}

impl Value for SampleType {
    const KIND: Kind = Kind::Choice(&TYPE_NAMES);

    fn read(text: &str) -> polyrate_core::Result<Self> {
        if let Some(iq) = IqType::named(text) {
            return Ok(Self::Iq(iq));
        }
        match text.parse() {
            Ok(dtype) => Ok(Self::Plain(dtype)),
            Err(_) => refuse!(
                Parameter,
                "{} is not one of {}",
                quoted(text),
                TYPE_NAMES.join(", ")
            ),
        }
    }
}
