//! Makes the three streams of a store, with the settings that each needs.

use async_nats::jetstream::context::{CreateStreamError, CreateStreamErrorKind};
use async_nats::jetstream::stream::{Config, DiscardPolicy, RetentionPolicy, Stream};
use async_nats::jetstream::{self, Context, ErrorCode};

use super::messages::unavailable;
use super::publish::is_shortage;
use super::{objects, queue, records};
use crate::error::{Result, StoreError};

/// Where the account demands a `max_bytes`, the objects ask for this many times the quota, since
/// the results of accepted jobs can pass it.
const QUOTAS_FOR_OBJECTS: u64 = 2;
/// The records and the queue each get one part in this many of what the objects have.
const SMALL_STREAM_SHARE: i64 = 32;
/// No stream is made smaller than this.
const LEAST_BYTES: i64 = 1 << 18;
/// A size that is refused is lowered by one part in this many.
const LOWERING_SHARE: i64 = 8;

/// The streams of a store.
pub struct StreamSet {
    pub queue: Stream,
    pub records: Stream,
    pub objects: Stream,
}

impl StreamSet {
    /// Makes whichever is missing, on `replicas` nodes. Streams that exist keep their settings.
    pub async fn open(context: &Context, replicas: usize, quota: u64) -> Result<Self> {
        let common = Config {
            num_replicas: replicas,
            // A full stream must refuse new jobs, and not drop old ones.
            discard: DiscardPolicy::New,
            ..Config::default()
        };

        let config = Config {
            name: format!("OBJ_{}", objects::BUCKET),
            subjects: objects::subjects(),
            allow_rollup: true,
            allow_direct: true,
            ..common.clone()
        };
        let mut objects = open_large(context, config, quota).await?;

        let config = Config {
            name: queue::NAME.into(),
            subjects: vec![queue::NAME.into()],
            retention: RetentionPolicy::WorkQueue,
            ..common.clone()
        };
        let queue = open_small(context, config, &mut objects).await?;

        // A bucket usually has `allow_direct`. Without it, reads go to the leader and are never
        // stale.
        let config = Config {
            name: records::STREAM.into(),
            subjects: vec![records::subject(">")],
            max_messages_per_subject: 1,
            allow_rollup: true,
            ..common
        };
        let records = open_small(context, config, &mut objects).await?;

        Ok(Self {
            queue,
            records,
            objects,
        })
    }
}

/// Opens the objects' stream. If it must have a size, that is the largest which NATS grants: no
/// request tells a client what the server's and the account's limits leave.
async fn open_large(context: &Context, mut config: Config, quota: u64) -> Result<Stream> {
    // NATS multiplies it by the replicas, which must not overflow.
    const MOST_BYTES: u64 = 1 << 56;

    loop {
        let error = match context.get_or_create_stream(config.clone()).await {
            Ok(stream) => return Ok(stream),
            Err(error) => error,
        };
        if needs_size(&error) && config.max_bytes <= 0 {
            let wanted = quota.saturating_mul(QUOTAS_FOR_OBJECTS).min(MOST_BYTES);
            config.max_bytes = LEAST_BYTES.max(wanted as i64);
        } else if is_size_refused(&error) && config.max_bytes > LEAST_BYTES {
            config.max_bytes -= config.max_bytes / LOWERING_SHARE;
        } else {
            return Err(not_made(&error, &config));
        }
    }
}

/// Opens one of the other streams. If it must have a size and there is no room for that, the
/// objects' stream gives some up, as long as it is still empty.
async fn open_small(context: &Context, mut config: Config, objects: &mut Stream) -> Result<Stream> {
    loop {
        let error = match context.get_or_create_stream(config.clone()).await {
            Ok(stream) => return Ok(stream),
            Err(error) => error,
        };
        let info = objects.info().await.map_err(unavailable)?;
        let mut large = info.config.clone();
        let can_shrink = info.state.messages == 0 && large.max_bytes > LEAST_BYTES;

        if needs_size(&error) && config.max_bytes <= 0 {
            config.max_bytes = LEAST_BYTES.max(large.max_bytes / SMALL_STREAM_SHARE);
        } else if is_size_refused(&error) && config.max_bytes > 0 && can_shrink {
            large.max_bytes -= large.max_bytes / LOWERING_SHARE;
            context.update_stream(large).await.map_err(unavailable)?;
        } else {
            return Err(not_made(&error, &config));
        }
    }
}

fn cause_of(error: &CreateStreamError) -> Option<jetstream::Error> {
    if let CreateStreamErrorKind::JetStream(cause) = error.kind() {
        return Some(cause);
    }
    None
}

/// Whether the account has `max_bytes_required`.
fn needs_size(error: &CreateStreamError) -> bool {
    cause_of(error).is_some_and(|cause| cause.error_code() == ErrorCode::STREAM_MAX_BYTES_REQUIRED)
}

fn is_size_refused(error: &CreateStreamError) -> bool {
    let Some(cause) = cause_of(error) else {
        return false;
    };
    // A cluster tells of nodes that lack storage only in the text of "no suitable peers".
    is_shortage(&cause)
        || cause.error_code() == ErrorCode::STREAM_MAX_STREAM_BYTES_EXCEEDED
        || cause.to_string().contains("insufficient storage")
}

fn not_made(error: &CreateStreamError, config: &Config) -> StoreError {
    let Config {
        name, num_replicas, ..
    } = config;
    if is_size_refused(error) {
        return unavailable(format!(
            "{error} (the account needs more storage for the stream {name})"
        ));
    }
    unavailable(format!(
        "{error} (it must be enabled, on at least {num_replicas} node(s): see --nats-replicas)"
    ))
}
