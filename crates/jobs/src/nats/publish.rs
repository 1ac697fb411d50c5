//! Writing a message to a JetStream stream, and what its refusals mean.

use std::error::Error;
use std::time::Duration;

use async_nats::jetstream::context::{PublishError, PublishErrorKind};
use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::{self, Context, ErrorCode};
use tokio::time::sleep;

use super::messages::unavailable;
use crate::error::{Result, StoreError};

/// A cluster of NATS 2.11 or later gives these while it is still replicating another message with
/// the same id or the same expected subject. The true answer can be had once that is done.
const CONFLICTS: [ErrorCode; 2] = [
    ErrorCode::STREAM_DUPLICATE_MESSAGE_CONFLICT,
    ErrorCode::STREAM_WRONG_LAST_SEQUENCE_CONSTANT,
];
/// Replicating takes milliseconds. Together these allow it three seconds.
const CONFLICT_PAUSE: Duration = Duration::from_millis(10);
const CONFLICT_TRIES: u32 = 300;

/// The limits of the account and of the server.
const SHORTAGES: [ErrorCode; 3] = [
    ErrorCode::ACCOUNT_RESOURCES_EXCEEDED,
    ErrorCode::INSUFFICIENT_RESOURCES,
    ErrorCode::STORAGE_RESOURCES_EXCEEDED,
];

/// Stores a message. False if it expects a revision that its subject no longer has.
pub async fn publish(context: &Context, subject: &str, message: PublishMessage) -> Result<bool> {
    let mut tries = 1;
    loop {
        let sent = context.send_publish(subject.to_owned(), message.clone());
        let Err(error) = sent.await.map_err(refusal)?.await else {
            return Ok(true);
        };
        if error.kind() == PublishErrorKind::WrongLastSequence {
            return Ok(false);
        }

        let is_conflict =
            cause_of(&error).is_some_and(|cause| CONFLICTS.contains(&cause.error_code()));
        if !is_conflict || tries == CONFLICT_TRIES {
            return Err(refusal(error));
        }
        sleep(CONFLICT_PAUSE).await;
        tries += 1;
    }
}

/// Why a message was not stored.
pub fn refusal(error: PublishError) -> StoreError {
    match cause_of(&error) {
        Some(cause) if is_shortage(cause) => StoreError::NoRoom(format!(
            "NATS JetStream: {cause}. Delete finished jobs, or give JetStream more storage"
        )),
        _ => unavailable(error),
    }
}

/// Whether JetStream has refused something for want of storage.
pub fn is_shortage(error: &jetstream::Error) -> bool {
    // A stream's own `max_bytes` has no code of its own.
    let is_stream_full = error.error_code() == ErrorCode::STREAM_STORE_FAILED
        && error.to_string().contains("maximum");
    is_stream_full || SHORTAGES.contains(&error.error_code())
}

/// The server's own error, if it has answered.
fn cause_of(error: &PublishError) -> Option<&jetstream::Error> {
    error.source()?.downcast_ref()
}
