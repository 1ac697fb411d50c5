//! A progress bar, for work on a terminal that lasts.

use std::cell::OnceCell;
use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use polyrate_core::Control;

/// Work that ends sooner shows no bar.
const DELAY: Duration = Duration::from_millis(400);
const REDRAW_INTERVAL: Duration = Duration::from_millis(100);
const STEPS: u64 = 10_000;

/// A bar that a thread draws once it has been started. Dropping this clears the bar.
pub struct ProgressDisplay {
    bar: ProgressBar,
    drawing: OnceCell<DrawingThread>,
}

struct DrawingThread {
    stop: Sender<()>,
    thread: JoinHandle<()>,
}

impl ProgressDisplay {
    /// A display that shows nothing yet.
    pub fn new() -> Self {
        Self {
            bar: ProgressBar::with_draw_target(Some(STEPS), ProgressDrawTarget::hidden()),
            drawing: OnceCell::new(),
        }
    }

    /// Shows the progress of `control`, if standard error is a terminal.
    pub fn start(&self, control: &Control) {
        if !io::stderr().is_terminal() {
            return;
        }
        self.drawing.get_or_init(|| {
            let bar = self.bar.clone();
            let control = control.clone();
            let (stop, stopped) = mpsc::channel();
            let thread = thread::spawn(move || draw(&bar, &control, &stopped));
            DrawingThread { stop, thread }
        });
    }

    /// Takes the bar away while `print` runs.
    pub fn suspended<T>(&self, print: impl FnOnce() -> T) -> T {
        self.bar.suspend(print)
    }
}

fn draw(bar: &ProgressBar, control: &Control, stopped: &Receiver<()>) {
    let still_runs_after = |wait| stopped.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
    if !still_runs_after(DELAY) {
        return;
    }

    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {eta} left");
    bar.set_style(style.expect("the template is valid"));
    bar.set_draw_target(ProgressDrawTarget::stderr());
    while still_runs_after(REDRAW_INTERVAL) {
        bar.set_position((control.progress() * STEPS as f64) as u64);
    }
    bar.finish_and_clear();
}

impl Drop for ProgressDisplay {
    fn drop(&mut self) {
        if let Some(DrawingThread { stop, thread }) = self.drawing.take() {
            let _ = stop.send(());
            // The bar must be gone before anything else is printed.
            let _ = thread.join();
        }
    }
}
