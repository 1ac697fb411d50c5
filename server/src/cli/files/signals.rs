//! Keeps Ctrl-C and its kin from leaving unfinished files behind.

/// Makes the signals that end the process remove unfinished files first. Where that fails a hidden
/// file stays, but still never one that looks whole.
#[cfg(unix)]
pub fn remove_unfinished_files_on_signals() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    use signal_hook::iterator::Signals;
    use signal_hook::low_level::emulate_default_handler;

    // What `nohup` or a shell has told the process to ignore must stay ignored. Where the system
    // does not say, that may be so for a hang-up.
    let ignored = ignored_signals().unwrap_or(signal_bit(SIGHUP));
    let caught = [SIGHUP, SIGINT, SIGTERM, SIGXFSZ]
        .into_iter()
        .filter(|&signal| ignored & signal_bit(signal) == 0);
    let Ok(mut signals) = Signals::new(caught) else {
        return;
    };

    std::thread::spawn(move || {
        for signal in signals.forever() {
            // Once it is caught, a file past its size limit is an ordinary error of `write`.
            if signal == SIGXFSZ {
                continue;
            }
            let _paused = polyrate_convert::remove_unfinished_files();
            let _ = emulate_default_handler(signal);
        }
    });
}

/// Makes Ctrl-C, Ctrl-Break and closing the console remove unfinished files first.
#[cfg(windows)]
pub fn remove_unfinished_files_on_signals() {
    /// `STATUS_CONTROL_C_EXIT`, with which Windows itself would have ended the process.
    const INTERRUPTED: u32 = 0xc000_013a;

    std::thread::spawn(|| {
        if wait_for_console_event().is_ok() {
            let _paused = polyrate_convert::remove_unfinished_files();
            std::process::exit(INTERRUPTED.cast_signed());
        }
    });
}

#[cfg(windows)]
#[tokio::main(flavor = "current_thread")]
async fn wait_for_console_event() -> std::io::Result<()> {
    use tokio::signal::windows::{ctrl_break, ctrl_c, ctrl_close};

    let mut interrupted = ctrl_c()?;
    let mut broken_off = ctrl_break()?;
    let mut closed = ctrl_close()?;
    tokio::select! {
        _ = interrupted.recv() => {}
        _ = broken_off.recv() => {}
        _ = closed.recv() => {}
    }
    Ok(())
}

/// The mask of the signals that this process ignores, as Linux tells it.
#[cfg(unix)]
fn ignored_signals() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status
        .lines()
        .find_map(|line| line.strip_prefix("SigIgn:"))?;
    u64::from_str_radix(mask.trim(), 16).ok()
}

#[cfg(unix)]
fn signal_bit(signal: i32) -> u64 {
    1 << (signal - 1)
}
