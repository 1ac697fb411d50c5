//! What the server's process sets up once: its flags, its log, its allocator and its signals.

mod allocator;
mod flags;
pub mod gpu_log;
mod logging;
mod settings;
mod signals;

pub use self::allocator::return_freed_buffers_to_the_system;
pub use self::flags::command;
pub use self::logging::log_to_stderr;
pub use self::settings::ServeFlags;
pub use self::signals::StopSignals;
