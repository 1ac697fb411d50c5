//! Times work, for `auto`.

use std::time::Instant;

use polyrate_core::Result;

/// The seconds that `work` takes.
pub(super) fn timed(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    work()?;
    Ok(start.elapsed().as_secs_f64())
}
