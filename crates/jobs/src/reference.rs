//! Jobs whose input and output lie in an object store. These types are part of stored format 2.

use serde::{Deserialize, Serialize};

use crate::id::Id;

/// Where a job reads and writes, in place of a body and an answer.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct JobReference {
    /// The URL of an object or a prefix. It holds no endpoint and no credential.
    pub source: String,
    /// The same, for the output.
    pub destination: String,
    /// How much of `source` the job is about.
    pub kind: ReferenceKind,
}

/// What a job by reference does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ReferenceKind {
    /// It converts one object.
    Object,
    /// It hands out the objects of a prefix as shares, and converts nothing itself.
    Prefix,
    /// It converts those objects of a prefix that its input lists.
    Share {
        /// The job over the whole prefix.
        of: Id,
        /// That job's [nonce](crate::Job::nonce), since a later job may have the same id.
        nonce: Id,
    },
}
