//! The built `polyrate serve`, driven over loopback as a client would.

mod access;
mod crashes;
mod harness;
mod http;
mod jobs;
mod lifecycle;
mod load;
mod nats_server;
mod replicas;
mod requests;
mod signals;
