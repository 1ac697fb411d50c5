//! Reads an Arrow schema: the type of each column, and how its values are stored.

use super::flatbuffer::FlatTable;
use super::schema_numbers as arrow;
use crate::model::metadata::Tag;
use crate::shared::typed::field::{
    ColumnType, CountUnit, Field, FieldMeaning, IntegerType, TypedSchema, value_of,
};

/// The deepest that fields may be nested.
const MAX_DEPTH: usize = 64;
/// What a field or a pair counts against the budget, beside its texts: less than it takes to store.
const BYTES_PER_TABLE: usize = 4;
/// The parts of a FlatBuffer may be shared, so it could stand for far more than its size. It may
/// stand for this many times as much.
const MAX_EXPANSION: usize = 16;

/// The key that names a field's extension type, and the name that pandas gives to its periods.
const EXTENSION_KEY: &str = "ARROW:extension:name";
const PERIOD_EXTENSION: &str = "pandas.period";

/// A schema, with the storage of each of its fields.
#[derive(Debug)]
pub(crate) struct ArrowSchema {
    pub schema: TypedSchema,
    pub storage: Vec<ColumnStorage>,
    pub is_big_endian: bool,
}

/// How a column lies in a record batch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ColumnStorage {
    /// That of its values, which for a dictionary are the dictionary's.
    pub encoding: ValueEncoding,
    pub dictionary: Option<DictionaryUse>,
    /// What the columns before it take.
    pub before: Footprint,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct DictionaryUse {
    pub id: i64,
    pub index: IntegerType,
}

/// The entries that fields take in the lists of a record batch.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Footprint {
    pub nodes: usize,
    /// Without the buffers of text that views refer to, whose number each batch states.
    pub buffers: usize,
    pub views: usize,
}

/// How the buffers of a flat column hold its values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ValueEncoding {
    /// It has no buffers, and is not read or has only nulls.
    Nothing,
    Bits,
    Integer(IntegerType),
    Float {
        bytes: usize,
    },
    Decimal {
        bytes: usize,
        scale: i32,
    },
    /// The text lies between two offsets of this type.
    Offsets(IntegerType),
    /// Each text is described by 16 bytes, which hold it if it is short.
    Views,
}

/// A type and its encoding.
struct StoredType {
    column_type: ColumnType,
    encoding: ValueEncoding,
}

/// Reads the parts of one schema, within a budget of bytes.
struct SchemaReader {
    budget: usize,
}

/// The `schema` in a FlatBuffer of `buffer_bytes`, unless it is damaged.
pub(crate) fn read_schema(schema: FlatTable<'_>, buffer_bytes: usize) -> Option<ArrowSchema> {
    let mut reader = SchemaReader {
        budget: buffer_bytes.saturating_mul(MAX_EXPANSION),
    };
    let mut fields = Vec::new();
    let mut storage = Vec::new();
    let mut footprint = Footprint::default();

    for field in schema.tables(arrow::SCHEMA_FIELDS) {
        let field = field?;
        let StoredType {
            mut column_type,
            encoding,
        } = reader.stored_type(field)?;

        let mut dictionary = None;
        let mut meaning = FieldMeaning::Plain;
        if let Some(table) = field.table(arrow::FIELD_DICTIONARY) {
            let index = match table.table(arrow::DICTIONARY_INDEX_TYPE) {
                Some(index) => integer_type(index)?,
                None => IntegerType::INT32,
            };
            let id = table.long(arrow::DICTIONARY_ID).unwrap_or(0);
            dictionary = Some(DictionaryUse { id, index });
            meaning = FieldMeaning::Categories;
            if column_type.is_text() {
                let is_ordered = table.flag(arrow::DICTIONARY_IS_ORDERED);
                column_type = ColumnType::Category { index, is_ordered };
            }
        }

        let metadata = reader.pairs(field, arrow::FIELD_METADATA)?;
        if value_of(&metadata, EXTENSION_KEY) == Some(PERIOD_EXTENSION) {
            meaning = FieldMeaning::Periods;
        }

        storage.push(ColumnStorage {
            encoding,
            dictionary,
            before: footprint,
        });
        reader.add_footprint(field, 0, &mut footprint)?;
        fields.push(Field {
            name: reader.text(field.text(arrow::FIELD_NAME))?,
            column_type,
            is_nullable: field.flag(arrow::FIELD_NULLABLE),
            meaning,
            metadata: without_reserved_keys(metadata),
        });
    }

    let metadata = without_reserved_keys(reader.pairs(schema, arrow::SCHEMA_METADATA)?);
    Some(ArrowSchema {
        schema: TypedSchema { fields, metadata },
        storage,
        is_big_endian: schema.short(arrow::SCHEMA_ENDIANNESS).unwrap_or(0) != 0,
    })
}

/// `tags` without Arrow's own. An extension's type may not suit the column's new one.
fn without_reserved_keys(mut tags: Vec<Tag>) -> Vec<Tag> {
    tags.retain(|tag| !tag.key.starts_with("ARROW:"));
    tags
}

fn integer_type(table: FlatTable<'_>) -> Option<IntegerType> {
    IntegerType::new(
        table.int(arrow::INT_BITS)?.into(),
        table.flag(arrow::INT_IS_SIGNED),
    )
}

impl SchemaReader {
    fn spend(&mut self, bytes: usize) -> Option<()> {
        self.budget = self.budget.checked_sub(BYTES_PER_TABLE + bytes)?;
        Some(())
    }

    fn text(&mut self, bytes: Option<&[u8]>) -> Option<String> {
        let bytes = bytes.unwrap_or_default();
        self.spend(bytes.len())?;
        Some(String::from_utf8_lossy(bytes).into_owned())
    }

    /// The keys and values in `field` of `table`, without any that are no text.
    fn pairs(&mut self, table: FlatTable<'_>, field: usize) -> Option<Vec<Tag>> {
        let mut tags = Vec::new();
        for pair in table.tables(field) {
            let pair = pair?;
            let key = self.text(pair.text(arrow::PAIR_KEY))?;
            let stored = pair.text(arrow::PAIR_VALUE);
            let value = self.text(stored)?;
            if value.as_bytes() == stored.unwrap_or_default() {
                tags.push(Tag { key, value });
            }
        }
        Some(tags)
    }

    /// Adds what `field` and its children take in a record batch.
    fn add_footprint(
        &mut self,
        field: FlatTable<'_>,
        depth: usize,
        sum: &mut Footprint,
    ) -> Option<()> {
        self.spend(0)?;
        if depth > MAX_DEPTH {
            return None;
        }
        sum.nodes += 1;
        if field.table(arrow::FIELD_DICTIONARY).is_some() {
            sum.buffers += 2;
            return Some(());
        }

        let kind = field.byte(arrow::FIELD_TYPE_KIND)?;
        sum.views += usize::from(matches!(kind, arrow::BINARY_VIEW | arrow::UTF8_VIEW));
        sum.buffers += match kind {
            arrow::NULL | arrow::RUN_END_ENCODED => 0,
            arrow::STRUCT | arrow::FIXED_SIZE_LIST => 1,
            // A dense one has offsets too.
            arrow::UNION => {
                1 + usize::from(field.table(arrow::FIELD_TYPE)?.flag(arrow::TYPE_VARIANT))
            }
            arrow::INT | arrow::FLOATING_POINT | arrow::BOOL | arrow::DECIMAL => 2,
            arrow::DATE | arrow::TIME | arrow::TIMESTAMP | arrow::INTERVAL | arrow::DURATION => 2,
            arrow::LIST | arrow::LARGE_LIST | arrow::MAP | arrow::FIXED_SIZE_BINARY => 2,
            arrow::BINARY_VIEW | arrow::UTF8_VIEW => 2,
            arrow::BINARY | arrow::UTF8 | arrow::LARGE_BINARY | arrow::LARGE_UTF8 => 3,
            arrow::LIST_VIEW | arrow::LARGE_LIST_VIEW => 3,
            _ => return None,
        };
        for child in field.tables(arrow::FIELD_CHILDREN) {
            self.add_footprint(child?, depth + 1, sum)?;
        }
        Some(())
    }

    fn stored_type(&mut self, field: FlatTable<'_>) -> Option<StoredType> {
        const OF_32_BITS: ValueEncoding = ValueEncoding::Integer(IntegerType::INT32);
        const OF_64_BITS: ValueEncoding = ValueEncoding::Integer(IntegerType::INT64);

        let stored = |column_type, encoding| {
            Some(StoredType {
                column_type,
                encoding,
            })
        };
        let table = field.table(arrow::FIELD_TYPE)?;
        let variant = table.short(arrow::TYPE_VARIANT);
        let unit_or = |default: CountUnit| match variant {
            Some(number) => CountUnit::ALL.get(usize::try_from(number).ok()?).copied(),
            None => Some(default),
        };

        match field.byte(arrow::FIELD_TYPE_KIND)? {
            arrow::NULL => stored(ColumnType::Float32, ValueEncoding::Nothing),
            arrow::BOOL => stored(ColumnType::Bool, ValueEncoding::Bits),
            arrow::INT => {
                let integer = integer_type(table)?;
                stored(
                    ColumnType::Integer(integer),
                    ValueEncoding::Integer(integer),
                )
            }
            arrow::FLOATING_POINT => match variant.unwrap_or(arrow::HALF) {
                arrow::HALF => stored(ColumnType::Float32, ValueEncoding::Float { bytes: 2 }),
                arrow::SINGLE => stored(ColumnType::Float32, ValueEncoding::Float { bytes: 4 }),
                arrow::DOUBLE => stored(ColumnType::Float64, ValueEncoding::Float { bytes: 8 }),
                _ => None,
            },
            arrow::DECIMAL => match table.int(arrow::DECIMAL_BITS).unwrap_or(128) {
                bits @ (32 | 64 | 128) => {
                    let scale = table.int(arrow::DECIMAL_SCALE).unwrap_or(0);
                    let bytes = bits as usize / 8;
                    stored(
                        ColumnType::Decimal { scale },
                        ValueEncoding::Decimal { bytes, scale },
                    )
                }
                _ => stored(ColumnType::Unread, ValueEncoding::Nothing),
            },
            arrow::UTF8 => stored(ColumnType::Text, ValueEncoding::Offsets(IntegerType::INT32)),
            arrow::LARGE_UTF8 => stored(
                ColumnType::LargeText,
                ValueEncoding::Offsets(IntegerType::INT64),
            ),
            arrow::UTF8_VIEW => stored(ColumnType::LargeText, ValueEncoding::Views),
            arrow::DATE if variant == Some(arrow::DAY) => stored(ColumnType::Date, OF_32_BITS),
            arrow::DATE => {
                let unit = CountUnit::Millisecond;
                stored(ColumnType::Timestamp { unit, zone: None }, OF_64_BITS)
            }
            arrow::TIME => {
                let unit = unit_or(CountUnit::Millisecond)?;
                let is_short = unit <= CountUnit::Millisecond;
                stored(
                    ColumnType::TimeOfDay(unit),
                    if is_short { OF_32_BITS } else { OF_64_BITS },
                )
            }
            arrow::TIMESTAMP => {
                let unit = unit_or(CountUnit::Second)?;
                let zone = self.text(table.text(arrow::TIMESTAMP_ZONE))?;
                let zone = if zone.is_empty() { None } else { Some(zone) };
                stored(ColumnType::Timestamp { unit, zone }, OF_64_BITS)
            }
            arrow::DURATION => stored(
                ColumnType::Duration(unit_or(CountUnit::Millisecond)?),
                OF_64_BITS,
            ),
            _ => stored(ColumnType::Unread, ValueEncoding::Nothing),
        }
    }
}
