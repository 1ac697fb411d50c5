//! Why a store could not do what it was asked.

/// A store's refusal or failure.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum StoreError {
    /// The idempotency key belongs to a job with another request.
    #[error(
        "this Idempotency-Key was already used for another request: send a new key, or the same \
         parameters and body"
    )]
    KeyReused,
    /// The job does not fit in what is left of the quota.
    #[error(
        "the job needs {needed} bytes of storage, but {used} of the quota of {quota} are in \
         use: delete finished jobs, or raise --job-quota"
    )]
    Full {
        /// The bytes of the job's input and result.
        needed: u64,
        /// The bytes that other jobs hold.
        used: u64,
        /// The most that all jobs may hold.
        quota: u64,
    },
    /// The store answers, but its disk or its NATS account is full. Deleting jobs may make room.
    #[error("the job store is full: {0}")]
    NoRoom(String),
    /// The store could not hold these bytes even if it held no other job.
    #[error("the job store is too small: {0}")]
    TooLarge(String),
    /// The store cannot be reached, read or written now. Trying again may work.
    #[error("the job store is unavailable: {0}")]
    Unavailable(String),
    /// Stored bytes are not those that were written. Trying again will not help.
    #[error("the job's stored data is damaged ({0}): submit it again")]
    Damaged(String),
    /// The job was stored in a format from a later release.
    #[error("the job was stored in format {0} by a newer polyrate: upgrade this server")]
    Newer(u32),
    /// The store's settings cannot work.
    #[error("{0}")]
    Settings(String),
}

/// The result of a store's operations.
pub type Result<T, E = StoreError> = std::result::Result<T, E>;
