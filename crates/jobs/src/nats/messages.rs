//! Reading and deleting single messages of a stream, and JetStream's errors as the store's.

use std::fmt::Display;
use std::time::{Duration, SystemTime};

use async_nats::jetstream::Context;
use async_nats::jetstream::message::StreamMessage;
use async_nats::jetstream::response::Response;
use async_nats::jetstream::stream::{RawMessageError, RawMessageErrorKind, Stream};
use serde::de::IgnoredAny;
use serde_json::json;

use crate::error::{Result, StoreError};

/// Whatever fails in JetStream may work again after a reconnection or an election.
pub fn unavailable(error: impl Display) -> StoreError {
    StoreError::Unavailable(format!("NATS JetStream: {error}. Try again shortly"))
}

/// The first message on `subject` whose sequence number is at least `from`, from the stream's
/// leader.
pub async fn next_message(
    stream: &Stream,
    subject: &str,
    from: u64,
) -> Result<Option<StreamMessage>> {
    let request = stream
        .raw_message_builder()
        .sequence(from)
        .next_by_subject(subject);
    if_found(request.send().await)
}

/// The newest message on `subject`.
pub async fn last_message(stream: &Stream, subject: &str) -> Result<Option<StreamMessage>> {
    if_found(stream.get_last_raw_message_by_subject(subject).await)
}

fn if_found(message: Result<StreamMessage, RawMessageError>) -> Result<Option<StreamMessage>> {
    match message {
        Ok(message) => Ok(Some(message)),
        Err(error) if error.kind() == RawMessageErrorKind::NoMessageFound => Ok(None),
        Err(error) => Err(unavailable(error)),
    }
}

/// Deletes one message. The client library's own call has the server overwrite it, which is slow.
pub async fn delete_message(context: &Context, stream: &Stream, sequence: u64) -> Result<()> {
    let subject = format!("STREAM.MSG.DELETE.{}", stream.cached_info().config.name);
    let request = json!({ "seq": sequence, "no_erase": true });
    match context
        .request(subject, &request)
        .await
        .map_err(unavailable)?
    {
        Response::Ok(IgnoredAny) => Ok(()),
        Response::Err { error } => Err(unavailable(error)),
    }
}

/// Deletes every message on `subject`.
///
/// NATS 2.9 goes on counting their bytes against its storage limits, until it is restarted.
pub async fn purge(stream: &Stream, subject: String) -> Result<()> {
    stream.purge().filter(subject).await.map_err(unavailable)?;
    Ok(())
}

/// The time since JetStream stored the message.
pub fn age(message: &StreamMessage) -> Duration {
    SystemTime::from(message.time).elapsed().unwrap_or_default()
}
