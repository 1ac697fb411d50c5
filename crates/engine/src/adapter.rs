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

/// What an engine knows of its GPU so far.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct GpuStatus {
    /// Whether it has looked for an adapter. `auto` does that only once it has had enough work.
    pub searched: bool,
    /// The adapter that work on the GPU goes to, if one was found. It may be a software one.
    pub adapter: Option<Adapter>,
    /// Whether the GPU has timed out, and its driver has not answered since.
    pub hung: bool,
    /// Whether the GPU has given a wrong answer, after which `auto` never uses it again.
    pub distrusted: bool,
}
