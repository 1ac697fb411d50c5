//! A progress bar, for work on a terminal that lasts.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError::Timeout, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

const STEPS: u64 = 10_000;

/// Clears the bar when dropped.
pub struct Bar(Option<(Sender<()>, JoinHandle<()>)>);

impl Bar {
    /// Shows `share`, from 0 to 1, once half a second has passed.
    pub fn show(share: impl Fn() -> f64 + Send + 'static) -> Self {
        Self(io::stderr().is_terminal().then(|| {
            let (running, ended) = mpsc::channel();
            let watch = move || {
                let runs_after =
                    |millis| ended.recv_timeout(Duration::from_millis(millis)) == Err(Timeout);
                if !runs_after(400) {
                    return;
                }
                let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {eta} left");
                let bar = ProgressBar::new(STEPS).with_style(style.expect("the template is valid"));
                while runs_after(100) {
                    bar.set_position((share() * STEPS as f64) as u64);
                }
                bar.finish_and_clear();
            };
            (running, thread::spawn(watch))
        }))
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        if let Some((running, thread)) = self.0.take() {
            drop(running);
            let _ = thread.join();
        }
    }
}
