//! The device: finding and opening it, its faults, and its buffers and pipelines. Nothing here
//! knows of signals or filters.

pub mod adapter;
pub mod buffers;
pub mod commands;
pub mod counters;
pub mod fault;
#[cfg_attr(not(any(target_os = "linux", windows)), path = "no_host_memory.rs")]
pub mod host_memory;
pub mod imports;
pub mod injection;
pub mod open;
pub mod pipelines;
pub mod poison;
pub mod transfer;
pub mod watchdog;
