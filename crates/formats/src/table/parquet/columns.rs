//! Finds the columns that hold audio files.

use parquet::basic::{ConvertedType, Type as PhysicalType};
use parquet::data_type::ByteArrayType;
use parquet::schema::types::{ColumnDescriptor, SchemaDescriptor};
use polyrate_storage::Data;

use super::features::{FEATURES_KEY, find_feature};
use crate::error::Result;
use crate::model::member::SoundTest;
use crate::shared::parquet::file::{ChunkId, ParquetFile};

/// The fields of the struct that `datasets` keeps a file in.
const BYTES_FIELD: &str = "bytes";
const PATH_FIELD: &str = "path";

/// How far a column is searched for sound. A damaged clip or two must not hide it. Nor must a few
/// nulls, but a column of nothing else is not read to its end.
pub(crate) const TRIED_VALUES: usize = 16;
pub(crate) const TRIED_ROWS: u64 = 1 << 20;

/// A column whose values are audio files.
pub(super) struct AudioColumn {
    pub name: String,
    /// The leaf with the files' content.
    pub bytes_leaf: usize,
    /// The leaf beside it with their names, if there is one.
    pub path_leaf: Option<usize>,
}

/// The columns that the features call audio, and those of bytes that begin with sound.
pub(super) fn find_audio_columns(
    file: &ParquetFile,
    is_sound: SoundTest,
) -> Result<Vec<AudioColumn>> {
    let schema = file.schema();
    let features = file.value_of(FEATURES_KEY).unwrap_or_default();

    let mut columns = Vec::new();
    for (index, leaf) in schema.columns().iter().enumerate() {
        if !holds_bytes(leaf) {
            continue;
        }

        // The features of images and films have the same struct, and a film may have sound.
        let path = leaf.path().parts();
        let is_audio = match find_feature(features, path) {
            Some(feature) if feature.type_name != "Value" => feature.type_name == "Audio",
            Some(_) | None => begins_with_sound(file, index, is_sound)?,
        };
        if is_audio {
            columns.push(audio_column(schema, index));
        }
    }
    Ok(columns)
}

/// Whether the values of `leaf` are bytes, and neither text nor numbers.
pub(crate) fn holds_bytes(leaf: &ColumnDescriptor) -> bool {
    leaf.physical_type() == PhysicalType::BYTE_ARRAY
        && leaf.converted_type() == ConvertedType::NONE
        && leaf.logical_type_ref().is_none()
}

fn begins_with_sound(file: &ParquetFile, leaf: usize, is_sound: SoundTest) -> Result<bool> {
    let mut tried_values = 0;
    let mut tried_rows = 0;
    for group in 0..file.metadata.num_row_groups() {
        let mut reader = file.read::<ByteArrayType>(ChunkId { group, leaf })?;
        for _ in 0..file.rows(group) {
            reader.advance()?;
            for value in &reader.values {
                if is_sound(b"", Data::memory(value.data()))? {
                    return Ok(true);
                }
            }

            tried_values += reader.values.len();
            tried_rows += 1;
            if tried_values >= TRIED_VALUES || tried_rows >= TRIED_ROWS {
                return Ok(false);
            }
        }
    }
    Ok(false)
}

fn audio_column(schema: &SchemaDescriptor, bytes_leaf: usize) -> AudioColumn {
    let bytes = schema.column(bytes_leaf);
    let parent = match bytes.path().parts() {
        [parent @ .., last] if last == BYTES_FIELD && !parent.is_empty() => parent,
        whole => whole,
    };

    let is_its_path = |leaf: &ColumnDescriptor| {
        leaf.path().parts().strip_prefix(parent) == Some(&[PATH_FIELD.into()])
            && leaf.physical_type() == PhysicalType::BYTE_ARRAY
            && leaf.max_rep_level() == bytes.max_rep_level()
    };
    let mut leaves = schema.columns().iter();
    AudioColumn {
        name: parent.join("."),
        bytes_leaf,
        path_leaf: leaves.position(|leaf| is_its_path(leaf)),
    }
}
