//! The built `polyrate serve`, driven over loopback as a client would.

// What the tests are made with.
mod client;
#[cfg(target_os = "linux")]
mod faulty_layer;
mod harness;
mod inputs;
#[path = "../../../crates/jobs/tests/stores/nats_server.rs"]
mod nats_server;

mod access;
mod budget;
mod connections;
mod crashes;
#[cfg(target_os = "linux")]
mod gpu;
mod jobs;
mod lifecycle;
mod load;
mod openapi;
mod operator;
mod replicas;
mod requests;
mod slow_clients;
mod storage;
