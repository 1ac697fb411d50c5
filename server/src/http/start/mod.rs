//! What the server's process sets up once: its flags, log, allocator, open files and signals.

mod allocator;
mod flags;
pub mod gpu_log;
mod logging;
mod open_files;
mod settings;
mod signals;

pub use self::allocator::return_freed_buffers_to_the_system;
pub use self::flags::command;
pub use self::logging::log_to_stderr;
pub use self::open_files::raise_open_file_limit;
pub use self::settings::{ServeFlags, warn_of_doubtful_settings};
pub use self::signals::StopSignals;
