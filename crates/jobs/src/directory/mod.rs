//! The default store: a directory, which several servers may share.

mod files;
mod layout;
mod lease;

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use async_trait::async_trait;
use tokio::sync::Notify;

use self::layout::{Layout, read_record};
use self::lease::Held;
use crate::blob::blocking;
use crate::{Answer, Error, Id, Lease, Limits, Result, Status, Store, Submission, Usage};

/// How soon a job from another process is noticed.
const POLL: Duration = Duration::from_millis(250);

/// Jobs as files in a directory, which is made at the first submission.
pub struct DirectoryStore(Arc<Shared>);

struct Shared {
    layout: Layout,
    backlog: Mutex<Backlog>,
    submitted: Notify,
}

#[derive(Default)]
struct Backlog {
    /// What the last listing of the queue found and nobody has tried yet, newest first.
    untried: Vec<Id>,
    paused: HashMap<Id, Instant>,
}

impl DirectoryStore {
    /// A store in `root`. Nothing is touched yet.
    pub fn new(root: PathBuf, limits: Limits) -> Self {
        let layout = Layout::new(root, limits);
        Self(Arc::new(Shared {
            layout,
            backlog: Mutex::default(),
            submitted: Notify::new(),
        }))
    }

    /// Makes the directory now, to find out whether it can be written. It blocks.
    pub fn create(&self) -> Result<()> {
        self.0.layout.lock().map(drop)
    }

    async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Layout) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let shared = self.0.clone();
        blocking(move || work(&shared.layout)).await
    }
}

impl Shared {
    fn backlog(&self) -> MutexGuard<'_, Backlog> {
        self.backlog.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn pause(&self, id: Id, pause: Duration) {
        if pause.is_zero() {
            self.backlog().untried.push(id);
        } else {
            self.backlog().paused.insert(id, Instant::now() + pause);
        }
    }

    fn list(&self, backlog: &mut Backlog) -> Result<()> {
        backlog.paused.retain(|_, until| *until > Instant::now());
        backlog.untried = files::ids_in(&self.layout.queued)?;
        backlog
            .untried
            .retain(|id| !backlog.paused.contains_key(id));
        backlog.untried.sort_by_cached_key(|id| {
            let record = read_record(&self.layout.queued.join(id.to_string()));
            std::cmp::Reverse(record.ok().flatten().map(|record| record.accepted))
        });
        Ok(())
    }

    /// Lists the queue only when the last listing is used up, so a long queue costs no more a job.
    fn next(self: &Arc<Self>) -> Result<Option<Held>> {
        let mut backlog = self.backlog();
        for list_again in [false, true] {
            if list_again {
                self.list(&mut backlog)?;
            }
            while let Some(id) = backlog.untried.pop() {
                match Held::try_new(self, id) {
                    Ok(None) => {}
                    Ok(held) => return Ok(held),
                    Err(error) => {
                        tracing::warn!(job = %id, %error, "a queued job is passed over for now");
                        let seconds = if matches!(error, Error::Newer(_)) {
                            600
                        } else {
                            5
                        };
                        backlog
                            .paused
                            .insert(id, Instant::now() + Duration::from_secs(seconds));
                    }
                }
            }
        }
        Ok(None)
    }
}

#[async_trait]
impl Store for DirectoryStore {
    async fn submit(&self, submission: Submission) -> Result<Status> {
        let status = self.run(move |layout| layout.submit(&submission)).await?;
        self.0.submitted.notify_one();
        Ok(status)
    }

    async fn status(&self, id: Id) -> Result<Option<Status>> {
        self.run(move |layout| layout.status(id)).await
    }

    async fn answer(&self, id: Id) -> Result<Option<Answer>> {
        self.run(move |layout| layout.answer(id)).await
    }

    async fn remove(&self, id: Id) -> Result<bool> {
        let removed = self
            .run(move |layout| layout.remove_if(id, |_, _| true))
            .await?;
        Ok(removed.is_some_and(|record| !record.is_expired()))
    }

    async fn take(&self) -> Result<Option<Box<dyn Lease>>> {
        let shared = self.0.clone();
        let held = blocking(move || shared.next()).await?;
        if held.is_none() {
            let _ = tokio::time::timeout(POLL, self.0.submitted.notified()).await;
        }
        Ok(held.map(|held| Box::new(Arc::new(held)) as Box<dyn Lease>))
    }

    async fn sweep(&self) -> Result<()> {
        self.run(Layout::sweep).await
    }

    async fn usage(&self) -> Result<Usage> {
        self.run(Layout::usage).await
    }
}
