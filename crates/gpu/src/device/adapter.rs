//! Finds the machine's adapters, and ranks them.

use std::sync::OnceLock;

use polyrate_shaders::Shader;
use wgpu::{Backends, DeviceType, Features, InstanceFlags};

/// Keeps the drivers loaded for the rest of the process. Vulkan's loader would unload them with its
/// last instance, and load them again for each device that is opened.
static FIRST_INSTANCE: OnceLock<wgpu::Instance> = OnceLock::new();

/// A GPU, or a program that stands in for one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GpuAdapter {
    /// The name that its driver gives it.
    pub name: String,
    /// The graphics API that reaches it: `vulkan`, `metal` or `dx12`.
    pub api: String,
    /// The driver and its version.
    pub driver: String,
    /// Whether it runs on the CPU, as lavapipe and WARP do. `auto` never picks such an adapter.
    pub software: bool,
    /// Whether it can compute in `f64`.
    pub float64: bool,
    /// Whether it can time its own work.
    pub(crate) timestamps: bool,
}

impl GpuAdapter {
    pub(crate) fn describe(adapter: &wgpu::Adapter) -> Self {
        let info = adapter.get_info();
        let features = adapter.features();
        let driver = format!("{} {}", info.driver, info.driver_info);
        Self {
            name: info.name,
            api: info.backend.to_str().to_owned(),
            driver: driver.trim().to_owned(),
            software: info.device_type == DeviceType::Cpu,
            float64: features.contains(Features::SHADER_F64),
            timestamps: features.contains(Features::TIMESTAMP_QUERY),
        }
    }
}

/// What the backend needs of an adapter: the least that wgpu expects of any that runs compute
/// shaders, and two more storage buffers.
pub fn required_limits() -> wgpu::Limits {
    wgpu::Limits {
        max_storage_buffers_per_shader_stage: Shader::MAX_STORAGE_BUFFERS,
        ..wgpu::Limits::downlevel_defaults()
    }
}

/// The adapters that can run the shaders, best first. `WGPU_BACKEND` narrows the APIs.
pub fn discover(flags: InstanceFlags) -> Vec<wgpu::Adapter> {
    let backends = Backends::from_env().unwrap_or(Backends::PRIMARY);
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
        backends,
        flags,
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    });
    FIRST_INSTANCE.get_or_init(|| instance.clone());

    let mut adapters = pollster::block_on(instance.enumerate_adapters(backends));
    adapters.retain(|adapter| required_limits().check_limits(&adapter.limits()));

    // Windows lists a GPU once for Vulkan and once for DX12, and only the first can have `f64`.
    adapters.sort_by_key(|adapter| {
        let lacks_f64 = !adapter.features().contains(Features::SHADER_F64);
        (rank(adapter.get_info().device_type), lacks_f64)
    });
    adapters
}

/// Lower is likely to be faster.
fn rank(device_type: DeviceType) -> u8 {
    match device_type {
        DeviceType::DiscreteGpu => 0,
        DeviceType::IntegratedGpu => 1,
        DeviceType::VirtualGpu | DeviceType::Other => 2,
        DeviceType::Cpu => 3,
    }
}
