//! Internal to polyrate: the durable job store, in a directory or on NATS JetStream. It changes
//! without notice.
//!
//! A [`JobStore`] keeps requests and their answers without understanding either. A worker takes a
//! [`Lease`] on a job; if the worker dies, the job is offered again.

mod blocking;
mod checksum;
mod directory;
mod error;
mod id;
mod job;
mod nats;
mod payload;
mod record;
mod reference;
mod store;

pub use directory::DirectoryStore;
pub use error::{Result, StoreError};
pub use id::Id;
pub use job::{
    Job, JobFailure, JobOutcome, JobRequest, JobState, JobStatus, JobSummary, MAX_ATTEMPTS, NewJob,
};
pub use nats::{ClientCertificate, NatsOptions, NatsStore};
pub use payload::{ChunkStream, Payload};
pub use reference::{JobReference, ReferenceKind};
pub use store::{JobListing, JobStore, Lease, StoreLimits, StoreUsage, StoredAnswer};
