//! The numbers that `Schema.fbs` gives to fields and types.

// The fields of `Schema`.
pub(crate) const SCHEMA_ENDIANNESS: usize = 0;
pub(crate) const SCHEMA_FIELDS: usize = 1;
pub(crate) const SCHEMA_METADATA: usize = 2;

// Of `KeyValue`.
pub(crate) const PAIR_KEY: usize = 0;
pub(crate) const PAIR_VALUE: usize = 1;

// Of `Field`.
pub(crate) const FIELD_NAME: usize = 0;
pub(crate) const FIELD_NULLABLE: usize = 1;
pub(crate) const FIELD_TYPE_KIND: usize = 2;
pub(crate) const FIELD_TYPE: usize = 3;
pub(crate) const FIELD_DICTIONARY: usize = 4;
pub(crate) const FIELD_CHILDREN: usize = 5;
pub(crate) const FIELD_METADATA: usize = 6;

// Of `DictionaryEncoding`.
pub(crate) const DICTIONARY_ID: usize = 0;
pub(crate) const DICTIONARY_INDEX_TYPE: usize = 1;
pub(crate) const DICTIONARY_IS_ORDERED: usize = 2;

// Of `Int`.
pub(crate) const INT_BITS: usize = 0;
pub(crate) const INT_IS_SIGNED: usize = 1;

// Of `Decimal`.
pub(crate) const DECIMAL_SCALE: usize = 1;
pub(crate) const DECIMAL_BITS: usize = 2;

/// The first field of the other types: a precision, a unit or a mode.
pub(crate) const TYPE_VARIANT: usize = 0;
/// The second field of `Time`, and that of `Timestamp`.
pub(crate) const TIME_BITS: usize = 1;
pub(crate) const TIMESTAMP_ZONE: usize = 1;

// The values of `Precision`.
pub(crate) const HALF: i16 = 0;
pub(crate) const SINGLE: i16 = 1;
pub(crate) const DOUBLE: i16 = 2;

// Of `DateUnit`.
pub(crate) const DAY: i16 = 0;

// The kinds of `Type`.
pub(crate) const NULL: u8 = 1;
pub(crate) const INT: u8 = 2;
pub(crate) const FLOATING_POINT: u8 = 3;
pub(crate) const BINARY: u8 = 4;
pub(crate) const UTF8: u8 = 5;
pub(crate) const BOOL: u8 = 6;
pub(crate) const DECIMAL: u8 = 7;
pub(crate) const DATE: u8 = 8;
pub(crate) const TIME: u8 = 9;
pub(crate) const TIMESTAMP: u8 = 10;
pub(crate) const INTERVAL: u8 = 11;
pub(crate) const LIST: u8 = 12;
pub(crate) const STRUCT: u8 = 13;
pub(crate) const UNION: u8 = 14;
pub(crate) const FIXED_SIZE_BINARY: u8 = 15;
pub(crate) const FIXED_SIZE_LIST: u8 = 16;
pub(crate) const MAP: u8 = 17;
pub(crate) const DURATION: u8 = 18;
pub(crate) const LARGE_BINARY: u8 = 19;
pub(crate) const LARGE_UTF8: u8 = 20;
pub(crate) const LARGE_LIST: u8 = 21;
pub(crate) const RUN_END_ENCODED: u8 = 22;
pub(crate) const BINARY_VIEW: u8 = 23;
pub(crate) const UTF8_VIEW: u8 = 24;
pub(crate) const LIST_VIEW: u8 = 25;
pub(crate) const LARGE_LIST_VIEW: u8 = 26;
