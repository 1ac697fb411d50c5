//! The threads on which the host does its copying.

/// The host's work on one tile.
pub type HostJob<'a> = Box<dyn FnOnce() + Send + 'a>;

/// Runs jobs that do not depend on each other.
pub trait HostThreads {
    /// Runs all of `jobs`, in any order, before it returns.
    fn run_all(&self, jobs: Vec<HostJob>);
}

/// No thread but the caller's.
#[derive(Clone, Copy, Debug)]
pub struct CallingThread;

impl HostThreads for CallingThread {
    fn run_all(&self, jobs: Vec<HostJob>) {
        for job in jobs {
            job();
        }
    }
}

/// Copying less than this takes no longer than waking a thread.
const MIN_SHARED_BYTES: usize = 512 << 10;

/// Runs `jobs`, which copy `bytes` between them, on `threads` if that is worth it.
pub fn run_copies(threads: &dyn HostThreads, bytes: usize, jobs: Vec<HostJob>) {
    if bytes >= MIN_SHARED_BYTES {
        threads.run_all(jobs);
    } else {
        CallingThread.run_all(jobs);
    }
}
