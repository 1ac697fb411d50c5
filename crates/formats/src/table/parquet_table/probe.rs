//! Tells a shard of audio files from a table, which may have a column of bytes too.

use std::sync::Arc;

use polyrate_storage::Data;

use super::cursor;
use crate::error::Result;
use crate::fail;
use crate::model::member::{ArchiveLimits, SoundTest};
use crate::shared::parquet::file::{ParquetFile, read_schema};
use crate::shared::typed::field::ColumnType;
use crate::shared::typed::source::{ColumnCursor, Value};
use crate::table::parquet::{FEATURES_KEY, TRIED_ROWS, TRIED_VALUES, holds_bytes};

/// Writers aim at pages of 1 MiB, and pass that by far only for values that are files.
const MAX_BUFFER_BYTES: u64 = 16 << 20;

/// What a look at a file's first values may take, before any limit of the user's is known.
struct ProbeLimits;

impl ArchiveLimits for ProbeLimits {
    /// Nothing is unpacked into a file.
    fn check_unpacked(&self, _bytes: u64) -> Result<()> {
        Ok(())
    }

    fn check_buffer(&self, bytes: u64) -> Result<()> {
        if bytes > MAX_BUFFER_BYTES {
            fail!(Limit, "the file has too large a page to look into");
        }
        Ok(())
    }
}

/// Whether the file in `data` is a shard. One that is damaged may have been one.
pub(super) fn is_shard(data: Data<'_>, is_sound: SoundTest) -> bool {
    may_hold_sound(data, is_sound).unwrap_or(true)
}

fn may_hold_sound(data: Data<'_>, is_sound: SoundTest) -> Result<bool> {
    let schema = read_schema(data)?;
    if !schema.columns().iter().any(|leaf| holds_bytes(leaf)) {
        return Ok(false);
    }

    // The `datasets` library keeps files in a struct, and describes them. A table does neither.
    let file = ParquetFile::open(data, Arc::new(ProbeLimits))?;
    let rows = file.metadata.file_metadata().num_rows().cast_unsigned();
    if rows == 0 || file.value_of(FEATURES_KEY).is_some() {
        return Ok(true);
    }
    for (index, leaf) in schema.columns().iter().enumerate() {
        if !holds_bytes(leaf) {
            continue;
        }
        let is_nested = leaf.path().parts().len() > 1 || leaf.max_rep_level() > 0;
        if is_nested {
            return Ok(true);
        }
        let mut values = cursor::open(file.with_bytes(data), index, &ColumnType::Text);
        if begins_with_sound(&mut *values, rows, is_sound)? {
            return Ok(true);
        }
    }
    Ok(false)
}

fn begins_with_sound(
    cursor: &mut dyn ColumnCursor,
    rows: u64,
    is_sound: SoundTest,
) -> Result<bool> {
    let mut tried_values = 0;
    let mut has_sound = false;
    for _ in 0..rows.min(TRIED_ROWS) {
        cursor.read(1, &mut |value| {
            if let Value::Text(bytes) = value {
                tried_values += 1;
                has_sound = is_sound(b"", Data::memory(bytes))?;
            }
            Ok(())
        })?;
        if has_sound || tried_values == TRIED_VALUES {
            break;
        }
    }
    Ok(has_sound)
}
