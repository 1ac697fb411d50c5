//! Counts connections against `--max-connections`.
//!
//! A few more are taken in, each for one answer. So probes still get through, and other clients are
//! told to come back. While there are such, connections that are doing nothing are closed.

use std::time::Duration;

use tokio::time::timeout;

use super::pool::{PermitPool, Reservation};

/// How many connections there may be past the limit. Further ones wait in the system's queue.
pub const EXCESS_CONNECTIONS: usize = 64;
/// How long a connection may do nothing while others are past the limit.
pub const IDLE_WHEN_CROWDED: Duration = Duration::from_secs(1);
/// How long one that is past the limit waits for an idle one to be closed.
const PLACE_WAIT: Duration = Duration::from_millis(400);

/// The places for connections.
pub struct ConnectionLimit {
    pub most: usize,
    regular: PermitPool,
    excess: PermitPool,
}

/// The place of one connection.
pub struct ConnectionPlace {
    _held: Reservation,
    pub is_excess: bool,
}

/// Marks a request, in its extensions, as having come on a connection that is past the limit.
#[derive(Clone, Copy)]
pub struct ExcessConnection;

impl ConnectionLimit {
    pub fn new(most: usize) -> Self {
        Self {
            most,
            regular: PermitPool::of_count(most),
            excess: PermitPool::of_count(EXCESS_CONNECTIONS),
        }
    }

    /// A regular place if one is free, and else the first of either kind.
    pub async fn take_place(&self) -> ConnectionPlace {
        tokio::select! {
            biased;
            place = self.regular_place() => place,
            held = async { Reservation::take(&[&self.excess], 1).await } => {
                ConnectionPlace { _held: held, is_excess: true }
            }
        }
    }

    /// Changes an excess place for a regular one, if one is free soon.
    pub async fn improve(&self, place: ConnectionPlace) -> ConnectionPlace {
        if !place.is_excess {
            return place;
        }
        timeout(PLACE_WAIT, self.regular_place())
            .await
            .unwrap_or(place)
    }

    async fn regular_place(&self) -> ConnectionPlace {
        ConnectionPlace {
            _held: Reservation::take(&[&self.regular], 1).await,
            is_excess: false,
        }
    }

    pub fn is_crowded(&self) -> bool {
        self.excess.in_use() > 0
    }

    pub fn open(&self) -> u64 {
        self.regular.in_use() + self.excess.in_use()
    }
}
