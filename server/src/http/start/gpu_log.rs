//! Logs what the engine learns of its GPU, so that a missing or broken one does not go unnoticed.

use std::time::Duration;

use polyrate::{Backend, Engine, GpuStatus};

/// The time between two looks at the engine's status.
const INTERVAL: Duration = Duration::from_secs(1);

/// Logs what is known now. The future that it gives logs each later change, and never ends.
pub fn start(engine: Engine) -> impl Future<Output = ()> {
    let mut logged = engine.gpu_status();
    log_changes(&GpuStatus::default(), &logged);
    if !logged.searched && engine.backend() == Backend::Auto {
        tracing::info!(
            "auto has not looked for a GPU, and will once there is enough work: \
             `polyrate devices` looks now"
        );
    }

    async move {
        loop {
            tokio::time::sleep(INTERVAL).await;
            let status = engine.gpu_status();
            log_changes(&logged, &status);
            logged = status;
        }
    }
}

fn log_changes(before: &GpuStatus, now: &GpuStatus) {
    if now.searched != before.searched || now.adapter != before.adapter {
        log_adapter(now);
    }
    if now.hung && !before.hung {
        tracing::error!("the GPU has hung: work that asks for it fails until its driver answers");
    }
    if before.hung && !now.hung {
        tracing::info!("the GPU's driver answers again");
    }
    if now.distrusted && !before.distrusted {
        tracing::error!("the GPU gave a wrong answer: auto stays on the CPU until a restart");
    }
}

fn log_adapter(status: &GpuStatus) {
    match &status.adapter {
        Some(adapter) if adapter.software => tracing::warn!(
            adapter = adapter.name,
            "this is a software adapter, not a GPU: the CPU is faster, and auto stays on it"
        ),
        Some(adapter) => tracing::info!(
            adapter = adapter.name,
            driver = adapter.driver,
            "found a GPU"
        ),
        None if status.searched => tracing::warn!("found no GPU adapter: auto stays on the CPU"),
        None => {}
    }
}
