//! The same behaviour from both stores, and what is particular to each.

mod contract;
mod directory;
mod nats;
mod nats_limits;
mod nats_server;
mod support;
