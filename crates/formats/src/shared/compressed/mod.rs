//! Sound that comes in packets, whatever its container and codec.
//!
//! A player skips what it cannot decode and stops where the file does. Here both are errors. So
//! each container first counts its packets' samples, without decoding them, compares the count
//! with what the file promises, and works out which of them are the encoder's delay and padding.
//! The samples are decoded in a second pass.

pub(crate) mod comments;
pub(crate) mod common_tags;
pub(crate) mod decode;
pub(crate) mod frame_chain;
pub(crate) mod id3_text;
pub(crate) mod mpeg_stream;
pub(crate) mod packets;
pub(crate) mod tags;
mod xing;
