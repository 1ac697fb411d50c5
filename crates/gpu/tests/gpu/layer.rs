//! Keeps what the Vulkan validation layer says. The workspace's test suite uses this file too.

use std::sync::{Mutex, Once};

use log::{Level, LevelFilter, Log, Metadata, Record};

/// What the layer logs when it is loaded.
const GREETING: &str = "Khronos Validation Layer Active";

#[derive(Clone, Debug)]
struct LayerMessage {
    level: Level,
    text: String,
}

impl LayerMessage {
    fn is_complaint(&self) -> bool {
        // wgpu starts each of the layer's messages with its type. Its own warnings have none.
        let from_layer =
            self.text.starts_with("VALIDATION") || self.text.starts_with("PERFORMANCE");
        from_layer && self.level <= Level::Warn
    }
}

/// A logger that keeps the messages of wgpu's Vulkan backend, which passes on the layer's.
struct VulkanLog {
    messages: Mutex<Vec<LayerMessage>>,
}

static LOG: VulkanLog = VulkanLog {
    messages: Mutex::new(Vec::new()),
};

impl Log for VulkanLog {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target().starts_with("wgpu_hal::vulkan")
    }

    fn log(&self, record: &Record) {
        if self.enabled(record.metadata()) {
            let message = LayerMessage {
                level: record.level(),
                text: record.args().to_string(),
            };
            self.messages.lock().unwrap().push(message);
        }
    }

    fn flush(&self) {}
}

/// Starts keeping messages. It must be called before a device is opened.
pub fn listen() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        log::set_logger(&LOG).unwrap();
        log::set_max_level(LevelFilter::Debug);
    });
}

/// Fails if the layer has complained. It also fails if the layer's greeting has not arrived, since
/// complaints would then not arrive either. Other APIs than `vulkan` are not checked.
pub fn assert_clean(api: &str) {
    if api != "vulkan" {
        return;
    }
    // A copy, so that a failure does not poison the lock for the other tests.
    let mut messages = LOG.messages.lock().unwrap().clone();
    assert!(
        messages
            .iter()
            .any(|message| message.text.contains(GREETING)),
        "the Vulkan validation layer is not loaded: install it. The log has {messages:#?}"
    );

    messages.retain(LayerMessage::is_complaint);
    assert!(messages.is_empty(), "{messages:#?}");
}
