//! Decides which work may go ahead, by bytes of memory and disk and by permits to compute.
//!
//! Work is light or heavy. Heavy work shares most of the memory budget and a few permits, first
//! come first served, so light work always finds room. Uploads may hold only part of the budget, so
//! those that have arrived can always be computed. A slow client's bytes move to a temporary file,
//! so no memory waits for the network while other work needs it.
//!
//! Memory is reserved in every pool that it falls under, from the innermost outwards:
//!
//! ```text
//! memory               the whole budget
//! ├─ light_uploads     1/32 of it
//! └─ heavy_memory      7/8 of it
//!    └─ heavy_uploads  1/2 of it
//! ```

use std::time::Duration;

use axum::http::StatusCode;
use tokio::sync::RwLock;
use tokio::time::timeout;

use super::pool::{PAGE_BYTES, PermitPool, Reservation};
use crate::http::problem::{Problem, Shortage};

/// How long a request waits for memory or disk.
const SPACE_WAIT: Duration = Duration::from_secs(2);
/// How long one that has been uploaded waits for a permit to compute.
const PERMIT_WAIT: Duration = Duration::from_secs(30);
/// How many heavy requests may wait for a permit.
const HEAVY_QUEUE_LENGTH: usize = 128;
/// The most permits of each kind. Every permit in use takes one of Tokio's 512 blocking threads.
const MOST_PERMITS: usize = 64;
/// More waiting requests than a server can have connections.
const MOST_COUNTED: usize = 1 << 20;

/// The largest body that may be light.
const LIGHT_BODY_BYTES: u64 = 1 << 20;
/// The most memory that light work may take, however large the budget.
const LIGHT_WORK_BYTES: u64 = 64 << 20;
/// The most multiply-adds of light work: a few milliseconds.
const LIGHT_MULTIPLY_ADDS: f64 = 2e8;

/// Whether work is small enough to pass the queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weight {
    Light,
    Heavy,
}

impl Weight {
    /// The weight of reading a body's header, before its work is known.
    pub fn of_body(bytes: u64) -> Self {
        if bytes <= LIGHT_BODY_BYTES {
            Self::Light
        } else {
            Self::Heavy
        }
    }
}

/// The memory budget in bytes, and the parts of it that each use may take.
#[derive(Clone, Copy)]
pub struct MemoryBudget {
    pub total: u64,
}

impl MemoryBudget {
    /// What heavy work may take together, and so the most for one request with its body.
    pub fn heavy_work(self) -> u64 {
        self.total / 8 * 7
    }

    /// The most that a request can reserve beside the `bytes` of its signal and taps.
    pub fn work_beside(self, bytes: u64) -> u64 {
        // Those two and the work are each reserved in whole pages.
        const ROUNDING_BYTES: u64 = 3 * PAGE_BYTES;
        self.heavy_work().saturating_sub(bytes + ROUNDING_BYTES)
    }

    /// What heavy uploads may take together, and so the largest body that is kept in memory.
    pub fn heavy_uploads(self) -> u64 {
        self.total / 2
    }

    /// Work that would take more than this goes block by block, if it can.
    pub fn stream_above(self) -> u64 {
        self.total / 4
    }

    /// What light uploads may take together.
    fn light_uploads(self) -> u64 {
        self.total / 32
    }

    /// The most for one piece of light work. With all light uploads it fits in the eighth that
    /// heavy work leaves.
    fn light_work(self) -> u64 {
        (self.total / 12).min(LIGHT_WORK_BYTES)
    }
}

/// The server's resources. Whatever cannot be had in time is refused with 429.
pub struct Admission {
    pub budget: MemoryBudget,
    /// Read-locked by jobs by reference while they convert. One that needs much memory write-locks
    /// it, so that the others, which would follow each other without a gap, make way.
    pub work_by_reference: RwLock<()>,
    memory: PermitPool,
    heavy_memory: PermitPool,
    light_uploads: PermitPool,
    heavy_uploads: PermitPool,
    disk: PermitPool,
    light_permits: PermitPool,
    heavy_permits: PermitPool,
    planning_permits: PermitPool,
    heavy_queue: PermitPool,
    /// It limits nothing, and only counts.
    waiting: PermitPool,
    /// The same, for those who wait for memory.
    waiting_for_memory: PermitPool,
}

impl Admission {
    /// `disk` bounds the temporary files of bodies and answers that do not fit in `memory`.
    pub fn new(memory: u64, disk: u64, threads: usize) -> Self {
        let budget = MemoryBudget { total: memory };
        let light_permits = (2 * threads).min(MOST_PERMITS);
        // At least two, so that one long request never holds up all the others.
        let heavy_permits = threads.clamp(2, MOST_PERMITS);
        Self {
            budget,
            work_by_reference: RwLock::default(),
            memory: PermitPool::of_bytes(budget.total),
            heavy_memory: PermitPool::of_bytes(budget.heavy_work()),
            light_uploads: PermitPool::of_bytes(budget.light_uploads()),
            heavy_uploads: PermitPool::of_bytes(budget.heavy_uploads()),
            disk: PermitPool::of_bytes(disk),
            light_permits: PermitPool::of_count(light_permits),
            heavy_permits: PermitPool::of_count(heavy_permits),
            planning_permits: PermitPool::of_count(heavy_permits),
            heavy_queue: PermitPool::of_count(HEAVY_QUEUE_LENGTH),
            waiting: PermitPool::of_count(MOST_COUNTED),
            waiting_for_memory: PermitPool::of_count(MOST_COUNTED),
        }
    }

    /// Whether work that takes this much is light, given that its body is.
    pub fn is_light_work(&self, memory: u64, multiply_adds: f64) -> bool {
        memory <= self.budget.light_work() && multiply_adds <= LIGHT_MULTIPLY_ADDS
    }

    fn is_light_upload(&self, bytes: u64) -> bool {
        bytes <= LIGHT_BODY_BYTES.min(self.budget.light_uploads())
    }

    fn light_upload_pools(&self) -> [&PermitPool; 2] {
        [&self.light_uploads, &self.memory]
    }

    fn heavy_upload_pools(&self) -> [&PermitPool; 3] {
        [&self.heavy_uploads, &self.heavy_memory, &self.memory]
    }

    fn work_pools(&self, weight: Weight) -> Vec<&PermitPool> {
        match weight {
            Weight::Light => vec![&self.memory],
            Weight::Heavy => vec![&self.heavy_memory, &self.memory],
        }
    }

    /// Memory for `bytes` more of a body that then has `total`, if it is free now. A light body
    /// may use the room of heavy ones too.
    pub fn try_upload_memory(&self, bytes: u64, total: u64) -> Option<Reservation> {
        if self.is_light_upload(total)
            && let Some(memory) = Reservation::try_take(&self.light_upload_pools(), bytes)
        {
            return Some(memory);
        }
        Reservation::try_take(&self.heavy_upload_pools(), bytes)
    }

    /// Memory for a whole body.
    pub async fn upload_memory(&self, bytes: u64) -> Result<Reservation, Problem> {
        if let Some(memory) = self.try_upload_memory(bytes, bytes) {
            return Ok(memory);
        }
        if self.is_light_upload(bytes) {
            self.wait_for_memory(&self.light_upload_pools(), bytes)
                .await
        } else {
            self.wait_for_memory(&self.heavy_upload_pools(), bytes)
                .await
        }
    }

    /// Memory for output and scratch, if it is free now.
    pub fn try_work_memory(&self, weight: Weight, bytes: u64) -> Option<Reservation> {
        Reservation::try_take(&self.work_pools(weight), bytes)
    }

    /// Memory for output and scratch.
    pub async fn work_memory(&self, weight: Weight, bytes: u64) -> Result<Reservation, Problem> {
        self.wait_for_memory(&self.work_pools(weight), bytes).await
    }

    /// Room for a temporary file.
    pub async fn disk_space(&self, bytes: u64) -> Result<Reservation, Problem> {
        let space = self.wait_for(&[&self.disk], bytes, SPACE_WAIT).await;
        space.ok_or_else(|| {
            busy(
                Shortage::TemporaryFiles,
                "temporary files are at their limit",
            )
        })
    }

    /// The same, if it is free now.
    pub fn try_disk_space(&self, bytes: u64) -> Option<Reservation> {
        Reservation::try_take(&[&self.disk], bytes)
    }

    /// A permit to compute. It is taken before the work's memory, never after, so that no memory
    /// lies idle in the queue.
    pub async fn permit_to_compute(&self, weight: Weight) -> Result<Reservation, Problem> {
        match weight {
            Weight::Light => self.wait_for_permit(&self.light_permits).await,
            Weight::Heavy => {
                let Some(_place) = Reservation::try_take(&[&self.heavy_queue], 1) else {
                    return Err(busy(Shortage::Threads, "queue is full"));
                };
                self.wait_for_permit(&self.heavy_permits).await
            }
        }
    }

    /// A permit to plan and no more, which does not wait behind heavy computing.
    pub async fn permit_to_plan(&self, weight: Weight) -> Result<Reservation, Problem> {
        match weight {
            Weight::Light => self.wait_for_permit(&self.light_permits).await,
            Weight::Heavy => self.wait_for_permit(&self.planning_permits).await,
        }
    }

    async fn wait_for_memory(
        &self,
        pools: &[&PermitPool],
        bytes: u64,
    ) -> Result<Reservation, Problem> {
        if let Some(memory) = Reservation::try_take(pools, bytes) {
            return Ok(memory);
        }
        let _counted = Reservation::try_take(&[&self.waiting_for_memory], 1);
        let memory = self.wait_for(pools, bytes, SPACE_WAIT).await;
        memory.ok_or_else(|| busy(Shortage::Memory, "memory budget is in use"))
    }

    async fn wait_for_permit(&self, pool: &PermitPool) -> Result<Reservation, Problem> {
        let permit = self.wait_for(&[pool], 1, PERMIT_WAIT).await;
        permit.ok_or_else(|| busy(Shortage::Threads, "threads are all at work"))
    }

    async fn wait_for(
        &self,
        pools: &[&PermitPool],
        amount: u64,
        longest: Duration,
    ) -> Option<Reservation> {
        if let Some(reservation) = Reservation::try_take(pools, amount) {
            return Some(reservation);
        }
        let _counted = Reservation::try_take(&[&self.waiting], 1);
        timeout(longest, Reservation::take(pools, amount))
            .await
            .ok()
    }

    /// Whether a request or a job is waiting for memory.
    pub fn is_memory_wanted(&self) -> bool {
        self.waiting_for_memory.in_use() > 0
    }

    pub fn memory_in_use(&self) -> u64 {
        self.memory.in_use()
    }

    pub fn disk_in_use(&self) -> u64 {
        self.disk.in_use()
    }

    pub fn requests_waiting(&self) -> u64 {
        self.waiting.in_use()
    }

    pub fn requests_computing(&self) -> u64 {
        self.light_permits.in_use() + self.heavy_permits.in_use()
    }
}

fn busy(shortage: Shortage, why: &str) -> Problem {
    let remedy = "try again shortly, or submit a job to /v1/jobs";
    let detail = format!("the server is busy, and its {why}: {remedy}");
    Problem::new(StatusCode::TOO_MANY_REQUESTS, detail).for_want_of(shortage)
}
