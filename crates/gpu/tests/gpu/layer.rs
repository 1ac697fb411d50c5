//! Keeps what the Vulkan validation layer says. The workspace's test suite uses this file too.

use std::sync::{Mutex, Once};

use log::{Level, LevelFilter, Log, Metadata, Record};

struct Messages(Mutex<Vec<(Level, String)>>);

static MESSAGES: Messages = Messages(Mutex::new(Vec::new()));

impl Log for Messages {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target().starts_with("wgpu_hal::vulkan")
    }

    fn log(&self, record: &Record) {
        if self.enabled(record.metadata()) {
            self.0
                .lock()
                .unwrap()
                .push((record.level(), record.args().to_string()));
        }
    }

    fn flush(&self) {}
}

pub fn listen() {
    static LOGGER: Once = Once::new();
    LOGGER.call_once(|| {
        log::set_logger(&MESSAGES).unwrap();
        log::set_max_level(LevelFilter::Debug);
    });
}

/// Fails if the layer has complained, or has not announced itself by the way that complaints take.
pub fn assert_clean(api: &str) {
    if api != "vulkan" {
        return;
    }
    let messages = MESSAGES.0.lock().unwrap().clone();
    let loaded = messages
        .iter()
        .any(|(_, text)| text.contains("Khronos Validation Layer Active"));
    assert!(
        loaded,
        "the Vulkan validation layer is not loaded: install it. The log has {messages:#?}"
    );
    let from_layer = |text: &str| text.starts_with("VALIDATION") || text.starts_with("PERFORMANCE");
    let complaints: Vec<_> = messages
        .iter()
        .filter(|(level, text)| *level <= Level::Warn && from_layer(text))
        .collect();
    assert!(complaints.is_empty(), "{complaints:#?}");
}
