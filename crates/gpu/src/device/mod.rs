//! The device: finding and opening it, its faults, and its buffers and pipelines. Nothing here
//! knows of signals or filters.

pub mod adapter;
pub mod buffers;
pub mod commands;
pub mod fault;
pub mod injection;
pub mod open;
pub mod pipelines;
pub mod poison;
pub mod watchdog;
