//! A Parquet file whose footer has been read, and whose pages are read within the limits.

use std::io::{self, BufReader, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytes::Bytes;
use parquet::basic::Compression;
use parquet::column::page::PageReader;
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::SchemaDescriptor;
use polyrate_storage::{Data, MeasuredInput};

use super::bounded::{BoundedPages, unpacker_for};
use super::column::RowReader;
use super::guard::{damaged, guarded};
use crate::error::Result;
use crate::model::member::ArchiveLimits;
use crate::shared::binary::ByteOrder;

/// The first and the last bytes of a file. The footer's size comes just before the last.
const MAGIC: &[u8] = b"PAR1";
const FOOTER_SIZE_BYTES: usize = 4;

/// The memory that a footer takes once it is parsed, with that of the output, for each byte.
const MEMORY_PER_FOOTER_BYTE: u64 = 16;

/// The pages of a column that are held at once: its dictionary or the last page, and the next one
/// both packed and unpacked.
const HELD_PAGES: u64 = 3;

/// Enough for the header of most pages.
const PAGE_HEADER_BUFFER: usize = 1024;

/// The bytes of a file, which an archive owns and a table borrows.
pub(crate) trait FileBytes: Clone + Send + Sync {
    fn data(&self) -> Data<'_>;
}

impl FileBytes for Arc<MeasuredInput> {
    fn data(&self) -> Data<'_> {
        MeasuredInput::data(self)
    }
}

impl FileBytes for Data<'_> {
    fn data(&self) -> Data<'_> {
        *self
    }
}

pub(crate) struct ParquetFile<B = Arc<MeasuredInput>> {
    pub metadata: Arc<ParquetMetaData>,
    pub footer_bytes: u64,
    pages: PageSource<B>,
}

/// One leaf of the schema in one row group.
#[derive(Clone, Copy)]
pub(crate) struct ChunkId {
    pub group: usize,
    pub leaf: usize,
}

/// A page or the footer follows the magic, and both begin with this byte of Thrift's. The header
/// of a text table could begin with the magic alone.
pub(crate) fn has_marker(start: &[u8]) -> bool {
    matches!(start.strip_prefix(MAGIC), Some([0x15, ..]))
}

pub(crate) fn begins_like_parquet(data: Data<'_>) -> bool {
    let start = data.read_at(0, MAGIC.len() + 1);
    start.is_ok_and(|start| has_marker(&start))
}

/// The schema alone, which comes first in the footer and takes little memory.
pub(crate) fn read_schema(file: Data<'_>) -> Result<Arc<SchemaDescriptor>> {
    /// Enough for the most columns that a table may have.
    const MAX_SCHEMA_BYTES: usize = 8 << 20;

    let start = find_footer(file)?.read_at(0, MAX_SCHEMA_BYTES)?;
    guarded(|| ParquetMetaDataReader::decode_schema(&start))
}

impl<B: FileBytes> ParquetFile<B> {
    pub fn open(input: B, limits: Arc<dyn ArchiveLimits>) -> Result<Self> {
        let footer = find_footer(input.data())?;
        let footer_bytes = footer.size();
        limits.check_buffer(footer_bytes * MEMORY_PER_FOOTER_BYTE)?;
        let footer = footer.read_at(0, footer_bytes as usize)?;
        let metadata = guarded(|| ParquetMetaDataReader::decode_metadata(&footer))?;
        check_chunks(&metadata)?;

        Ok(Self {
            metadata: Arc::new(metadata),
            footer_bytes,
            pages: PageSource {
                input: input.clone(),
                limits,
                largest_page: Arc::default(),
            },
        })
    }

    /// The same file, read through `input`.
    pub fn with_bytes<C>(&self, input: C) -> ParquetFile<C> {
        ParquetFile {
            metadata: self.metadata.clone(),
            footer_bytes: self.footer_bytes,
            pages: PageSource {
                input,
                limits: self.pages.limits.clone(),
                largest_page: self.pages.largest_page.clone(),
            },
        }
    }

    pub fn schema(&self) -> &SchemaDescriptor {
        self.metadata.file_metadata().schema_descr()
    }

    /// The rows of the row group `group`.
    pub fn rows(&self, group: usize) -> u64 {
        self.metadata.row_group(group).num_rows().cast_unsigned()
    }

    /// The value of `key` in the footer.
    pub fn value_of(&self, key: &str) -> Option<&str> {
        let pairs = self.metadata.file_metadata().key_value_metadata()?;
        pairs.iter().find(|pair| pair.key == key)?.value.as_deref()
    }

    /// The memory for the footer, and for pages like the largest so far.
    pub fn memory(&self) -> u64 {
        let largest_page = self.pages.largest_page.load(Relaxed);
        self.footer_bytes * MEMORY_PER_FOOTER_BYTE + largest_page * HELD_PAGES
    }

    /// The memory for the pages of `leaf`. None is larger than its chunk.
    pub fn leaf_memory(&self, leaf: usize) -> u64 {
        let groups = self.metadata.row_groups().iter();
        let largest_chunk = groups
            .map(|group| group.column(leaf).uncompressed_size())
            .max();
        let largest_page = self.pages.largest_page.load(Relaxed);
        HELD_PAGES * largest_page.min(largest_chunk.unwrap_or(0).cast_unsigned())
    }

    /// Reads the header of every page. That refuses one that is too large before any work is done,
    /// and completes [`ParquetFile::memory`].
    pub fn check_pages(&self) -> Result<()> {
        for group in 0..self.metadata.num_row_groups() {
            for leaf in 0..self.schema().num_columns() {
                let mut pages = self.pages_of(ChunkId { group, leaf })?;
                while guarded(|| pages.peek_next_page())?.is_some() {
                    guarded(|| pages.skip_next_page())?;
                }
            }
        }
        Ok(())
    }

    /// Reads a chunk whose physical type is `T`.
    pub fn read<T: DataType>(&self, id: ChunkId) -> Result<RowReader<T>>
    where
        B: 'static,
    {
        let leaf = self.schema().column(id.leaf);
        let reader = ColumnReaderImpl::new(leaf.clone(), self.pages_of(id)?);
        Ok(RowReader::new(reader, leaf))
    }

    /// The pages of a chunk, unpacked.
    pub fn pages_of<'a>(&self, id: ChunkId) -> Result<Box<dyn PageReader + 'a>>
    where
        B: 'a,
    {
        let source = Arc::new(self.pages.clone());
        let rows = self.rows(id.group) as usize;
        guarded::<Box<dyn PageReader + 'a>>(|| {
            let chunk = self.metadata.row_group(id.group).column(id.leaf);
            let Some(unpack) = unpacker_for(chunk.compression_codec()) else {
                return Ok(Box::new(SerializedPageReader::new(
                    source, chunk, rows, None,
                )?));
            };

            // The library is told that there is nothing to unpack.
            let builder = chunk.clone().into_builder();
            let as_stored = builder.set_compression(Compression::UNCOMPRESSED).build()?;
            let largest_page = self.pages.largest_page.clone();
            Ok(Box::new(BoundedPages {
                packed: Box::new(SerializedPageReader::new(source, &as_stored, rows, None)?),
                unpack,
                max_bytes: Box::new(move || largest_page.load(Relaxed)),
            }))
        })
    }
}

fn find_footer(file: Data<'_>) -> Result<Data<'_>> {
    let tail_bytes = FOOTER_SIZE_BYTES + MAGIC.len();
    let end = file.size().saturating_sub(tail_bytes as u64);
    let tail = file.read_at(end, tail_bytes)?;

    if let Some(size) = tail.strip_suffix(MAGIC)
        && let Some(start) = end.checked_sub(ByteOrder::Little.read(size))
    {
        return Ok(file.part(start, end - start));
    }
    Err(damaged("it has no footer"))
}

/// Refuses chunks that the library takes on trust, and would panic on.
fn check_chunks(metadata: &ParquetMetaData) -> Result<()> {
    let leaves = metadata.file_metadata().schema_descr().num_columns();
    for group in metadata.row_groups() {
        if group.num_columns() != leaves {
            return Err(damaged("a row group has other columns than the schema"));
        }
        for chunk in group.columns() {
            let start = chunk.dictionary_page_offset();
            if start.unwrap_or(chunk.data_page_offset()) < 0 || chunk.compressed_size() < 0 {
                return Err(damaged("a column has a negative place or size"));
            }
        }
    }
    Ok(())
}

/// The file's bytes, as the library takes them.
#[derive(Clone)]
struct PageSource<B> {
    input: B,
    limits: Arc<dyn ArchiveLimits>,
    largest_page: Arc<AtomicU64>,
}

impl<B> PageSource<B> {
    fn admit_page(&self, bytes: u64) -> io::Result<()> {
        const REMEDY: &str = "a page of the Parquet file is read whole, so write it with a \
                              smaller `row_group_size`";

        let checked = self.limits.check_buffer(bytes.saturating_mul(HELD_PAGES));
        checked.map_err(|error| error.within(REMEDY))?;
        self.largest_page.fetch_max(bytes, Relaxed);
        Ok(())
    }
}

impl<B: FileBytes> Length for PageSource<B> {
    fn len(&self) -> u64 {
        self.input.data().size()
    }
}

impl<B: FileBytes> ChunkReader for PageSource<B> {
    type T = BufReader<PageHeaderReader<B>>;

    /// The library reads the header of a page through this, and nothing else.
    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        let reader = PageHeaderReader {
            source: self.clone(),
            start,
            position: start,
        };
        Ok(BufReader::with_capacity(PAGE_HEADER_BUFFER, reader))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        let page = self.input.data().part(start, length as u64);
        if page.size() < length as u64 {
            return Err(ParquetError::EOF("a page runs past the end".into()));
        }
        self.admit_page(page.size())?;
        Ok(page.read_at(0, length)?.into_owned().into())
    }
}

/// Reads a page's header, and refuses the page by the size that it states. The library would make
/// room for any size.
struct PageHeaderReader<B> {
    source: PageSource<B>,
    start: u64,
    position: u64,
}

impl<B: FileBytes> Read for PageHeaderReader<B> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let rest = self.source.input.data().skip(self.position);
        let count = rest.reader().read(buffer)?;
        if self.position == self.start {
            let Some(size) = unpacked_page_size(&buffer[..count]) else {
                return Err(damaged("a page has no header").into());
            };
            self.source.admit_page(size)?;
        }
        self.position += count as u64;
        Ok(count)
    }
}

/// The size of a page once it is unpacked: the second field of its `header`, after its type.
///
/// In Thrift's compact protocol, each of these is a byte that says "the next field, of 32 bits",
/// and then twice its value in groups of seven bits, from the lowest.
fn unpacked_page_size(header: &[u8]) -> Option<u64> {
    const NEXT_I32: u8 = 0x15;
    const MAX_GROUPS: usize = 5;

    let [NEXT_I32, _page_type, NEXT_I32, groups @ ..] = header else {
        return None;
    };
    let mut doubled = 0;
    for (index, &group) in groups.iter().take(MAX_GROUPS).enumerate() {
        doubled |= u64::from(group & 0x7f) << (7 * index);
        if group < 0x80 {
            return Some(doubled / 2);
        }
    }
    None
}
