//! Sockets and HTTP/1.1 connections. Nothing here knows what the routes do.

mod activity;
mod client_socket;
mod connection;
mod socket;

pub use self::connection::accept;
pub use self::socket::listen;
