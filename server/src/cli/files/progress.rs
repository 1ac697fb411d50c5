//! A progress bar, for work on a terminal that lasts.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use polyrate_core::Control;

/// Work that ends sooner shows no bar.
const DELAY: Duration = Duration::from_millis(400);
const REDRAW_INTERVAL: Duration = Duration::from_millis(100);
const STEPS: u64 = 10_000;

/// A thread that draws the bar. Dropping this clears the bar.
pub struct ProgressDisplay {
    stop: Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl ProgressDisplay {
    /// Shows the progress of `control`, if standard error is a terminal.
    pub fn start(control: &Control) -> Option<Self> {
        if !io::stderr().is_terminal() {
            return None;
        }

        let control = control.clone();
        let (stop, stopped) = mpsc::channel();
        let thread = thread::spawn(move || draw(&control, &stopped));
        Some(Self {
            stop,
            thread: Some(thread),
        })
    }
}

fn draw(control: &Control, stopped: &Receiver<()>) {
    let still_runs_after = |wait| stopped.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
    if !still_runs_after(DELAY) {
        return;
    }

    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {eta} left");
    let bar = ProgressBar::new(STEPS).with_style(style.expect("the template is valid"));
    while still_runs_after(REDRAW_INTERVAL) {
        bar.set_position((control.progress() * STEPS as f64) as u64);
    }
    bar.finish_and_clear();
}

impl Drop for ProgressDisplay {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        // The bar must be gone before anything else is printed.
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}
