//! The `polyrate` binary from outside, through a shell, with SoX, FFmpeg and tar as the oracles.
#![cfg(unix)]

mod audio;
mod batches;
mod edf;
mod flac_output;
mod flags;
mod folders;
mod members;
mod mixing;
mod probes;
mod radio;
mod resume;
mod safety;
mod samples;
mod shell;
mod streams;
mod tables;
mod uneven;
