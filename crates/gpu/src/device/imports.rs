//! Keeps the caller's memory imported from one call to the next.
//!
//! A driver pins each page that it imports, which costs about as much as copying it. An import that
//! is kept also keeps its memory, and that goes to the next signal of about its size.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use polyrate_core::lending::{Borrower, Loan, find_loan};
use wgpu::Buffer;

use crate::device::counters::add;
use crate::device::host_memory;
use crate::device::injection::InjectedFault;
use crate::device::open::OpenDevice;

/// The most memory that stays imported between calls.
const MAX_KEPT_BYTES: usize = 256 << 20;

/// One allocation of the caller's. It is imported in sections, each at its first use.
#[derive(Debug)]
pub struct LentMemory {
    loan: Arc<Loan>,
    pages: Range<usize>,
    section_bytes: usize,
    /// `None` where the driver has refused.
    sections: Vec<OnceLock<Option<Buffer>>>,
}

/// Some of the caller's memory, as part of a buffer.
#[derive(Clone, Debug)]
pub struct ImportedRange {
    pub buffer: Buffer,
    pub bytes: Range<usize>,
    pub memory: Arc<LentMemory>,
}

impl LentMemory {
    pub fn loan(&self) -> &Arc<Loan> {
        &self.loan
    }

    /// `addresses`, which are part of this memory. `None` if they lie in two sections, or the
    /// driver refuses theirs.
    pub fn import(
        self: &Arc<Self>,
        device: &OpenDevice,
        addresses: Range<usize>,
    ) -> Option<ImportedRange> {
        let index = (addresses.start - self.pages.start) / self.section_bytes;
        let start = self.pages.start + index * self.section_bytes;
        let end = self.pages.end.min(start + self.section_bytes);
        if addresses.is_empty() || addresses.end > end {
            return None;
        }

        let buffer = self.sections[index].get_or_init(|| {
            if device.injected.is_on(InjectedFault::RefuseImport) {
                return None;
            }
            add(&device.counters.imports, 1);
            host_memory::import(&device.raw, &self.loan, start..end)
        });
        Some(ImportedRange {
            buffer: buffer.clone()?,
            bytes: addresses.start - start..addresses.end - start,
            memory: Arc::clone(self),
        })
    }
}

/// The allocations that one device knows.
#[derive(Debug)]
pub struct ImportCache {
    section_bytes: usize,
    /// The most recently used is last. Those that leave are dropped outside the lock, since that
    /// calls the driver.
    entries: Mutex<Vec<Arc<LentMemory>>>,
}

impl ImportCache {
    /// `section_bytes` must be whole pages.
    pub fn new(section_bytes: usize) -> Arc<Self> {
        Arc::new(Self {
            section_bytes,
            entries: Mutex::default(),
        })
    }

    /// The allocation that holds `addresses`, if its owner lends it.
    pub fn find(self: &Arc<Self>, addresses: &Range<usize>) -> Option<Arc<LentMemory>> {
        let loan = find_loan(addresses)?;
        let borrower: Arc<dyn Borrower> = self.clone();
        loan.add_borrower(Arc::downgrade(&borrower));

        let mut entries = self.lock();
        let memory = match position_of(&entries, &loan) {
            Some(index) => entries.remove(index),
            None => {
                let pages = host_memory::pages_of(&loan);
                let sections = pages.len().div_ceil(self.section_bytes);
                Arc::new(LentMemory {
                    loan,
                    pages,
                    section_bytes: self.section_bytes,
                    sections: vec![OnceLock::new(); sections],
                })
            }
        };
        entries.push(Arc::clone(&memory));
        Some(memory)
    }

    /// Lets go of what no call is using, as far as that is past the bound or can serve no other.
    pub fn trim(&self) {
        self.trim_to(MAX_KEPT_BYTES);
    }

    /// Lets go of all that no call is using.
    pub fn clear(&self) {
        self.trim_to(0);
    }

    fn trim_to(&self, mut room: usize) {
        let mut leaving = Vec::new();
        let mut entries = self.lock();
        for index in (0..entries.len()).rev() {
            let memory = &entries[index];
            if Arc::strong_count(memory) > 1 {
                continue;
            }
            if memory.pages.len() <= room && !memory.loan.may_be_written() {
                room -= memory.pages.len();
            } else {
                leaving.push(entries.remove(index));
            }
        }
        drop(entries);
    }

    fn lock(&self) -> MutexGuard<'_, Vec<Arc<LentMemory>>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Borrower for ImportCache {
    fn let_go_of(&self, loan: &Loan) {
        let mut entries = self.lock();
        let leaving = position_of(&entries, loan).map(|index| entries.remove(index));
        drop(entries);
        drop(leaving);
    }
}

fn position_of(entries: &[Arc<LentMemory>], loan: &Loan) -> Option<usize> {
    let is_it = |memory: &Arc<LentMemory>| std::ptr::eq(memory.loan.as_ref(), loan);
    entries.iter().rposition(is_it)
}
