//! Finds the machine's adapters.

use wgpu::{Backends, DeviceType, Features, InstanceFlags};

/// A GPU, or a program that stands in for one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Adapter {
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

impl Adapter {
    pub(crate) fn describe(adapter: &wgpu::Adapter) -> Self {
        let (info, features) = (adapter.get_info(), adapter.features());
        Self {
            api: info.backend.to_str().into(),
            driver: format!("{} {}", info.driver, info.driver_info)
                .trim()
                .into(),
            software: info.device_type == DeviceType::Cpu,
            float64: features.contains(Features::SHADER_F64),
            timestamps: features.contains(Features::TIMESTAMP_QUERY),
            name: info.name,
        }
    }
}

/// The machine's adapters, with the one that would be opened first. It opens no device.
pub fn adapters() -> Vec<Adapter> {
    discover(false).iter().map(Adapter::describe).collect()
}

/// The adapters that can run the shaders, best first.
pub(crate) fn discover(validation: bool) -> Vec<wgpu::Adapter> {
    let backends = Backends::from_env().unwrap_or(Backends::PRIMARY);
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
        backends,
        flags: if validation {
            InstanceFlags::DEBUG | InstanceFlags::VALIDATION
        } else {
            InstanceFlags::empty()
        },
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    });
    let mut adapters = pollster::block_on(instance.enumerate_adapters(backends));
    adapters.retain(|adapter| crate::device::required_limits().check_limits(&adapter.limits()));
    adapters.sort_by_key(|adapter| {
        let kind = match adapter.get_info().device_type {
            DeviceType::DiscreteGpu => 0,
            DeviceType::IntegratedGpu => 1,
            DeviceType::VirtualGpu | DeviceType::Other => 2,
            DeviceType::Cpu => 3,
        };
        (kind, !adapter.features().contains(Features::SHADER_F64))
    });
    adapters
}
