//! Admission by bytes and by turns on the CPU.
//!
//! Work is light or heavy. Heavy work shares seven eighths of the memory budget and a few turns,
//! first come first served, so light work always finds room. Uploads may hold only part of the
//! budget, so those that have arrived can always be computed.

use std::sync::Arc;
use std::time::Duration;

use axum::http::StatusCode;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, timeout_at};

use super::problem::Problem;

/// How long a request waits for memory.
const MEMORY_WAIT: Duration = Duration::from_secs(2);
/// How long one that has been uploaded waits for its turn.
const TURN_WAIT: Duration = Duration::from_secs(30);
/// How many heavy requests may wait for a turn.
const MAX_WAITING: u64 = 128;

/// The largest body that may be light.
pub const LIGHT_BODY: u64 = 1 << 20;
/// The most multiply-adds of light work: a few milliseconds.
const LIGHT_WORK: f64 = 2e8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weight {
    Light,
    Heavy,
}

struct Pool {
    free: Arc<Semaphore>,
    size: u32,
    /// What one permit stands for.
    unit: u64,
}

impl Pool {
    fn bytes(bytes: u64) -> Self {
        Self::new(bytes, 4096)
    }

    fn new(amount: u64, unit: u64) -> Self {
        let size = (amount / unit)
            .min(u32::MAX.into())
            .min(Semaphore::MAX_PERMITS as u64) as u32;
        Self {
            free: Arc::new(Semaphore::new(size as usize)),
            size,
            unit,
        }
    }

    fn permits(&self, amount: u64) -> u32 {
        amount.div_ceil(self.unit).min(self.size.into()) as u32
    }

    fn used(&self) -> u64 {
        (u64::from(self.size) - self.free.available_permits() as u64) * self.unit
    }
}

/// A share of the server, given back when dropped.
#[derive(Default)]
pub struct Share(Vec<(OwnedSemaphorePermit, u64)>);

impl Share {
    pub fn add(&mut self, more: Self) {
        self.0.extend(more.0);
    }

    /// Gives back all but `amount` of a share that was taken at once.
    pub fn shrink(&mut self, amount: u64) {
        for (permit, unit) in &mut self.0 {
            drop(
                permit.split(
                    permit
                        .num_permits()
                        .saturating_sub(amount.div_ceil(*unit) as usize),
                ),
            );
        }
    }
}

fn try_take(pools: &[&Pool], amount: u64) -> Option<Share> {
    let take = |pool: &&Pool| {
        Some((
            pool.free
                .clone()
                .try_acquire_many_owned(pool.permits(amount))
                .ok()?,
            pool.unit,
        ))
    };
    pools.iter().map(take).collect::<Option<_>>().map(Share)
}

fn busy(what: &str) -> Problem {
    let detail = format!(
        "the server is busy, and its {what}: try again shortly, or submit a job to /v1/jobs"
    );
    Problem::new(StatusCode::TOO_MANY_REQUESTS, detail)
}

pub struct Admission {
    pub budget: u64,
    memory: Pool,
    heavy_memory: Pool,
    light_uploads: Pool,
    heavy_uploads: Pool,
    disk: Pool,
    light_turns: Pool,
    heavy_turns: Pool,
    planning_turns: Pool,
    heavy_queue: Pool,
    /// Only counts.
    waiting: Pool,
}

impl Admission {
    /// `disk` bounds the temporary files of bodies and answers that do not fit in memory.
    pub fn new(budget: u64, disk: u64, threads: usize) -> Self {
        Self {
            budget,
            memory: Pool::bytes(budget),
            heavy_memory: Pool::bytes(budget / 8 * 7),
            light_uploads: Pool::bytes(budget / 32),
            heavy_uploads: Pool::bytes(budget / 2),
            disk: Pool::bytes(disk),
            light_turns: Pool::new((2 * threads as u64).min(64), 1),
            heavy_turns: Pool::new((threads as u64).clamp(2, 64), 1),
            planning_turns: Pool::new((threads as u64).clamp(2, 64), 1),
            heavy_queue: Pool::new(MAX_WAITING, 1),
            waiting: Pool::new(1 << 20, 1),
        }
    }

    /// The largest body that is kept in memory.
    pub fn largest_upload(&self) -> u64 {
        self.budget / 2
    }

    /// The most memory that one request may take, its body included.
    pub fn largest_share(&self) -> u64 {
        self.budget / 8 * 7
    }

    pub fn is_light(&self, memory: u64, multiply_adds: f64) -> bool {
        memory <= (self.budget / 12).min(64 << 20) && multiply_adds <= LIGHT_WORK
    }

    async fn take(&self, pools: &[&Pool], amount: u64, wait: Duration) -> Option<Share> {
        if let Some(share) = try_take(pools, amount) {
            return Some(share);
        }
        let (_counted, deadline) = (try_take(&[&self.waiting], 1), Instant::now() + wait);
        let mut share = Share::default();
        for pool in pools {
            let permit = timeout_at(
                deadline,
                pool.free.clone().acquire_many_owned(pool.permits(amount)),
            )
            .await;
            share.0.push((permit.ok()?.ok()?, pool.unit));
        }
        Some(share)
    }

    async fn take_memory(&self, pools: &[&Pool], bytes: u64) -> Result<Share, Problem> {
        self.take(pools, bytes, MEMORY_WAIT)
            .await
            .ok_or_else(|| busy("memory budget is in use"))
    }

    /// Memory for `bytes` more of a body that then has `total`, if it is free now.
    pub fn try_upload(&self, bytes: u64, total: u64) -> Option<Share> {
        let may_be_light = total <= LIGHT_BODY.min(self.budget / 32);
        let light = may_be_light
            .then(|| try_take(&[&self.light_uploads, &self.memory], bytes))
            .flatten();
        light.or_else(|| {
            try_take(
                &[&self.heavy_uploads, &self.heavy_memory, &self.memory],
                bytes,
            )
        })
    }

    /// Memory for a whole body.
    pub async fn upload(&self, bytes: u64) -> Result<Share, Problem> {
        match self.try_upload(bytes, bytes) {
            Some(share) => Ok(share),
            None if bytes <= LIGHT_BODY.min(self.budget / 32) => {
                self.take_memory(&[&self.light_uploads, &self.memory], bytes)
                    .await
            }
            None => {
                self.take_memory(
                    &[&self.heavy_uploads, &self.heavy_memory, &self.memory],
                    bytes,
                )
                .await
            }
        }
    }

    fn work_pools(&self, weight: Weight) -> Vec<&Pool> {
        if weight == Weight::Light {
            vec![&self.memory]
        } else {
            vec![&self.heavy_memory, &self.memory]
        }
    }

    /// Memory for output and scratch, if it is free now.
    pub fn try_work(&self, weight: Weight, bytes: u64) -> Option<Share> {
        try_take(&self.work_pools(weight), bytes)
    }

    /// Memory for output and scratch.
    pub async fn work(&self, weight: Weight, bytes: u64) -> Result<Share, Problem> {
        self.take_memory(&self.work_pools(weight), bytes).await
    }

    pub async fn disk(&self, bytes: u64) -> Result<Share, Problem> {
        self.take(&[&self.disk], bytes, MEMORY_WAIT)
            .await
            .ok_or_else(|| busy("temporary files are at their limit"))
    }

    /// A turn to compute. It is taken before the work's memory, never after.
    pub async fn turn(&self, weight: Weight) -> Result<Share, Problem> {
        let (turns, _place) = match weight {
            Weight::Light => (&self.light_turns, None),
            Weight::Heavy => (
                &self.heavy_turns,
                Some(try_take(&[&self.heavy_queue], 1).ok_or_else(|| busy("queue is full"))?),
            ),
        };
        self.take(&[turns], 1, TURN_WAIT)
            .await
            .ok_or_else(|| busy("threads are all at work"))
    }

    /// A turn to plan and no more, which does not wait behind heavy computing.
    pub async fn turn_to_plan(&self, weight: Weight) -> Result<Share, Problem> {
        let turns = if weight == Weight::Light {
            &self.light_turns
        } else {
            &self.planning_turns
        };
        self.take(&[turns], 1, TURN_WAIT)
            .await
            .ok_or_else(|| busy("threads are all at work"))
    }

    pub fn memory_in_use(&self) -> u64 {
        self.memory.used()
    }

    pub fn disk_in_use(&self) -> u64 {
        self.disk.used()
    }

    pub fn requests_waiting(&self) -> u64 {
        self.waiting.used()
    }

    pub fn requests_computing(&self) -> u64 {
        self.light_turns.used() + self.heavy_turns.used()
    }
}
