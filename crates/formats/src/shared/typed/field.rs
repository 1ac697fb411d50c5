//! The types of columns. They are Arrow's, as Parquet files state those too.

use polyrate_core::Dtype;

use crate::model::clock::TICKS_PER_UNIT;
use crate::model::metadata::Tag;

/// The key of a field's metadata that has its unit.
pub(crate) const UNIT_KEY: &str = "unit";

/// A table's columns, and what it says of itself.
#[derive(Clone, Debug, Default)]
pub(crate) struct TypedSchema {
    pub fields: Vec<Field>,
    pub metadata: Vec<Tag>,
}

/// One column.
#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub name: String,
    pub column_type: ColumnType,
    pub is_nullable: bool,
    pub meaning: FieldMeaning,
    pub metadata: Vec<Tag>,
}

/// What a column's values stand for, where their type does not say it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FieldMeaning {
    Plain,
    /// Categories, which may be numbers.
    Categories,
    /// The periods of pandas: integers that count hours, months or the like since 1970.
    Periods,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum ColumnType {
    Bool,
    Integer(IntegerType),
    Float32,
    Float64,
    /// An integer that counts 10^−`scale`.
    Decimal {
        scale: i32,
    },
    /// With offsets of 32 bits, or of 64.
    Text,
    LargeText,
    /// Text that is stored as an index into a dictionary.
    Category {
        index: IntegerType,
        is_ordered: bool,
    },
    /// Counts since 1970. With a zone they are UTC, and the zone only says how to show them.
    Timestamp {
        unit: CountUnit,
        zone: Option<String>,
    },
    Duration(CountUnit),
    /// Counts since midnight.
    TimeOfDay(CountUnit),
    /// Days since 1970.
    Date,
    /// Lists, structs, bytes and the like.
    Unread,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct IntegerType {
    /// 8, 16, 32 or 64.
    pub bits: u32,
    pub is_signed: bool,
}

/// What the integers of a time count. The numbers are those of Arrow's `TimeUnit`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum CountUnit {
    Second = 0,
    Millisecond = 1,
    Microsecond = 2,
    Nanosecond = 3,
}

impl CountUnit {
    /// From the coarsest to the finest.
    pub const ALL: [Self; 4] = [
        Self::Second,
        Self::Millisecond,
        Self::Microsecond,
        Self::Nanosecond,
    ];

    /// The decimals of a second that it resolves.
    pub fn decimals(self) -> u32 {
        3 * self as u32
    }

    /// The ticks of one count, on a clock of seconds.
    pub fn ticks(self) -> i128 {
        TICKS_PER_UNIT / 10i128.pow(self.decimals())
    }

    pub fn symbol(self) -> &'static str {
        ["s", "ms", "us", "ns"][self as usize]
    }
}

impl IntegerType {
    pub const INT32: Self = Self::signed(32);
    pub const INT64: Self = Self::signed(64);

    const fn signed(bits: u32) -> Self {
        Self {
            bits,
            is_signed: true,
        }
    }

    /// The type of `bits`, if there is one.
    pub fn new(bits: i64, is_signed: bool) -> Option<Self> {
        let bits = [8, 16, 32, 64]
            .into_iter()
            .find(|&known| i64::from(known) == bits)?;
        Some(Self { bits, is_signed })
    }

    pub fn holds(self, value: i128) -> bool {
        if self.is_signed {
            matches!(value >> (self.bits - 1), 0 | -1)
        } else {
            value >> self.bits == 0
        }
    }
}

impl ColumnType {
    /// The type that holds samples of `dtype`, which is not complex.
    pub fn of_dtype(dtype: Dtype) -> Self {
        const UNSIGNED: [Dtype; 4] = [Dtype::Uint8, Dtype::Uint16, Dtype::Uint32, Dtype::Uint64];

        if dtype.is_integer() {
            Self::Integer(IntegerType {
                bits: 8 * dtype.size() as u32,
                is_signed: !UNSIGNED.contains(&dtype),
            })
        } else if dtype == Dtype::Float32 {
            Self::Float32
        } else {
            Self::Float64
        }
    }

    pub fn is_text(&self) -> bool {
        matches!(self, Self::Text | Self::LargeText | Self::Category { .. })
    }

    pub fn is_time(&self) -> bool {
        matches!(
            self,
            Self::Timestamp { .. } | Self::Duration(_) | Self::TimeOfDay(_) | Self::Date
        )
    }

    /// Whether an `f32` holds all its values, or the codes of its texts.
    pub fn fits_float32(&self) -> bool {
        let is_short = matches!(self, Self::Integer(integer) if integer.bits <= 16);
        is_short || self.is_text() || matches!(self, Self::Bool | Self::Float32)
    }
}

/// The value of `key` among `tags`.
pub(crate) fn value_of<'a>(tags: &'a [Tag], key: &str) -> Option<&'a str> {
    let tag = tags.iter().find(|tag| tag.key == key)?;
    Some(&tag.value)
}
