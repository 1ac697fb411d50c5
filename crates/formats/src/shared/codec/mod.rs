//! The codecs of sound, each behind one interface, so that any container can hold any of them.
//!
//! | codec | decoded by | why not by Symphonia |
//! |---|---|---|
//! | FLAC, ALAC, Vorbis, ADPCM | Symphonia | |
//! | MPEG layers I to III | nanomp3 | It leaves one band of each mixed block unscaled |
//! | AAC | rusty_aac | It has no surround, and drops the upper band of HE-AAC without a word |
//! | Opus | opus-pure | It has no decoder |

pub(crate) mod aac;
pub(crate) mod adpcm;
pub(crate) mod alac;
pub(crate) mod flac;
pub(crate) mod flac_frame;
mod flac_wide;
pub(crate) mod interface;
pub(crate) mod mpeg;
pub(crate) mod mpeg_frame;
mod mpeg_reservoir;
pub(crate) mod opus;
mod opus_packet;
pub(crate) mod pcm;
pub(crate) mod setup;
mod symphonia;
pub(crate) mod vorbis;
mod vorbis_setup;
