//! The texts of a column, each with a number that stands for it among the samples.
//!
//! The numbers are held and never filtered, so a writer can turn them back into the texts.

use std::collections::HashMap;
use std::sync::Arc;

use crate::model::options::TableUse;

/// The most different texts of a column, and the most memory that those of a table take.
pub(crate) const MAX_LABELS: usize = 1 << 20;
pub(crate) const MAX_LABEL_MEMORY: u64 = 64 << 20;

/// What a text takes beside its bytes: its places in a list and a map, which may be half empty.
const BYTES_PER_LABEL: u64 = 112;

/// The sample for a cell without a text. As NaN it is "no value" to `hold`, which then keeps a
/// marker in the last rows too. But the integers that `dtype` may ask for have no NaN.
pub(crate) fn empty_code(table_use: TableUse) -> f64 {
    if table_use.is_dtype_set {
        0.0
    } else {
        f64::NAN
    }
}

/// The different texts of a column. Their *codes* count from 1.
#[derive(Clone, Debug, Default)]
pub(crate) struct Labels {
    texts: Vec<Arc<[u8]>>,
    codes: HashMap<Arc<[u8]>, u32>,
    memory: u64,
}

impl Labels {
    /// Gives `text` a code if it has none.
    pub fn add(&mut self, text: &[u8]) {
        if !self.codes.contains_key(text) {
            let text: Arc<[u8]> = text.into();
            self.memory += BYTES_PER_LABEL + text.len() as u64;
            self.texts.push(text.clone());
            self.codes.insert(text, self.texts.len() as u32);
        }
    }

    /// The same codes for other `texts`, to write them with.
    pub fn respelt(&self, texts: Vec<Vec<u8>>) -> Self {
        Self {
            texts: texts.into_iter().map(Arc::from).collect(),
            codes: HashMap::new(),
            memory: self.memory,
        }
    }

    /// The sample that stands for `text`, if that has been added.
    pub fn code_of(&self, text: &[u8]) -> Option<f64> {
        self.codes.get(text).copied().map(f64::from)
    }

    /// The place among [`Labels::texts`] of the text that `code` stands for.
    pub fn index_of(&self, code: f64) -> Option<usize> {
        let index = (code as usize).checked_sub(1)?;
        (index < self.texts.len()).then_some(index)
    }

    /// In the order in which they were added.
    pub fn texts(&self) -> &[Arc<[u8]>] {
        &self.texts
    }

    /// The bytes of the longest text.
    pub fn longest(&self) -> usize {
        self.texts.iter().map(|text| text.len()).max().unwrap_or(0)
    }

    pub fn memory(&self) -> u64 {
        self.memory
    }
}
