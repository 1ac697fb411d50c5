//! Compressed audio, through Symphonia.
//!
//! A player skips what it cannot decode and stops where the file does. Here both are errors. So
//! each format first counts its packets, without decoding them, and compares the count with what
//! the file promises. The samples are decoded in a second pass.

pub(crate) mod decode;
pub(crate) mod guard;
pub(crate) mod id3;
pub(crate) mod packets;
