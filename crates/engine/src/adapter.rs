//! What users see of a GPU.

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
}
