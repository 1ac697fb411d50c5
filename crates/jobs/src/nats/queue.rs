//! The work queue. It holds a ticket for each unfinished job: a message with the job's id.

use std::time::Duration;

use async_nats::jetstream::consumer::{AckPolicy, PullConsumer, pull};
use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::stream::Stream;
use async_nats::jetstream::{Context, Message};
use futures_util::StreamExt;
use tokio::time::timeout;

use super::messages::unavailable;
use super::publish::publish;
use crate::error::Result;
use crate::id::Id;
use crate::record::JobRecord;

/// The name of the stream, and its only subject.
pub const NAME: &str = "polyrate-queue";
/// The durable consumer that all workers pull from.
const CONSUMER: &str = "workers";
/// JetStream's word for no limit.
const UNLIMITED: i64 = -1;

/// How long JetStream holds a pull open for a ticket to come.
const PULL_WAIT: Duration = Duration::from_millis(500);
/// A pull that takes this long has lost its server.
const PULL_TIMEOUT: Duration = Duration::from_secs(2);

/// The queue's stream and its consumer.
pub struct TicketQueue {
    context: Context,
    stream: Stream,
    consumer: PullConsumer,
}

impl TicketQueue {
    /// Makes the consumer if it is missing. It delivers a ticket again once its worker has been
    /// silent for `lease`.
    pub async fn open(context: &Context, stream: Stream, lease: Duration) -> Result<Self> {
        let config = pull::Config {
            durable_name: Some(CONSUMER.into()),
            ack_policy: AckPolicy::Explicit,
            ack_wait: lease,
            max_ack_pending: UNLIMITED,
            ..pull::Config::default()
        };
        let consumer = stream.get_or_create_consumer(CONSUMER, config).await;
        Ok(Self {
            context: context.clone(),
            consumer: consumer.map_err(unavailable)?,
            stream,
        })
    }

    /// Adds a ticket for the job. A second ticket does no harm.
    pub async fn push(&self, id: Id, record: &JobRecord) -> Result<()> {
        // JetStream drops a message whose id it has seen lately.
        let ticket = PublishMessage::build()
            .payload(id.to_string().into())
            .message_id(record.nonce.to_string());
        publish(&self.context, NAME, ticket).await?;
        Ok(())
    }

    /// The next ticket, if one comes soon.
    pub async fn pull(&self) -> Result<Option<Message>> {
        let pull = async {
            let request = self.consumer.batch().max_messages(1).expires(PULL_WAIT);
            let mut tickets = request.messages().await.map_err(unavailable)?;
            tickets.next().await.transpose().map_err(unavailable)
        };
        match timeout(PULL_TIMEOUT, pull).await {
            Ok(ticket) => ticket,
            Err(_) => Err(unavailable("its queue does not answer")),
        }
    }

    /// How many tickets there are, with those that workers hold.
    pub async fn ticket_count(&self) -> Result<u64> {
        let info = self.stream.get_info().await.map_err(unavailable)?;
        Ok(info.state.messages)
    }
}

/// The job that a ticket stands for.
pub fn job_on(ticket: &Message) -> Option<Id> {
    Id::parse(str::from_utf8(&ticket.payload).ok()?)
}
