//! Unpacks pages of gzip and Brotli. The library would go on for as long as they yield bytes,
//! whatever size they state, and a few bytes of Brotli can yield gigabytes.

use std::io::Read;

use flate2::bufread::MultiGzDecoder;
use parquet::basic::CompressionCodec;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};

const BROTLI_BUFFER: usize = 1 << 16;

/// Begins to unpack a page.
type Unpack = for<'a> fn(&'a [u8]) -> Box<dyn Read + 'a>;

/// How to unpack `codec`, if it is one of these two.
pub(super) fn unpacker_for(codec: CompressionCodec) -> Option<Unpack> {
    if codec == CompressionCodec::GZIP {
        Some(|packed| Box::new(MultiGzDecoder::new(packed)))
    } else if codec == CompressionCodec::BROTLI {
        Some(|packed| Box::new(brotli::Decompressor::new(packed, BROTLI_BUFFER)))
    } else {
        None
    }
}

/// The pages of a chunk, none of which may unpack to more than `max_bytes` tells.
pub(super) struct BoundedPages<'a> {
    /// Gives the pages as they are in the file.
    pub packed: Box<dyn PageReader + 'a>,
    pub unpack: Unpack,
    pub max_bytes: Box<dyn Fn() -> u64 + Send>,
}

impl BoundedPages<'_> {
    fn unpack_page(&self, page: &mut Page) -> Result<()> {
        // In version 2, the levels at the start of a page are never packed.
        let (content, plain_bytes) = match page {
            Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. } => (buf, 0),
            Page::DataPageV2 {
                is_compressed: false,
                ..
            } => return Ok(()),
            Page::DataPageV2 {
                buf,
                def_levels_byte_len,
                rep_levels_byte_len,
                ..
            } => (
                buf,
                *def_levels_byte_len as usize + *rep_levels_byte_len as usize,
            ),
        };
        let Some((plain, packed @ [_, ..])) = content.split_at_checked(plain_bytes) else {
            return Ok(());
        };

        let max_bytes = (self.max_bytes)();
        let mut unpacked = plain.to_vec();
        (self.unpack)(packed)
            .take(max_bytes + 1)
            .read_to_end(&mut unpacked)?;
        if unpacked.len() as u64 > max_bytes {
            return Err(ParquetError::General(
                "a page is larger than it says".into(),
            ));
        }
        *content = unpacked.into();
        Ok(())
    }
}

impl PageReader for BoundedPages<'_> {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let mut page = self.packed.get_next_page()?;
        if let Some(page) = &mut page {
            self.unpack_page(page)?;
        }
        Ok(page)
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.packed.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.packed.skip_next_page()
    }
}

impl Iterator for BoundedPages<'_> {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
