//! Tells whether the machine may have a GPU, without loading a driver.
//!
//! Where Mesa is installed, listing the adapters loads LLVM: a cost in time and memory that a
//! stream should not pay on a machine that plainly has no GPU.

use std::path::Path;

/// What the kernel's drivers make: those of DRM, NVIDIA, WSL, Jetson, Mali and Adreno.
const DEVICE_PATHS: [&str; 7] = [
    "/dev/dri",
    "/dev/nvidiactl",
    "/proc/driver/nvidia",
    "/dev/dxg",
    "/dev/nvmap",
    "/dev/mali0",
    "/dev/kgsl-3d0",
];
/// These name a driver to Vulkan's loader, and that one may need none of the above.
const DRIVER_VARIABLES: [&str; 3] = ["VK_DRIVER_FILES", "VK_ADD_DRIVER_FILES", "VK_ICD_FILENAMES"];

pub(super) fn may_have_gpu() -> bool {
    let is_set = |name| std::env::var_os(name).is_some();
    !cfg!(target_os = "linux")
        || DEVICE_PATHS.iter().any(|path| Path::new(path).exists())
        || DRIVER_VARIABLES.into_iter().any(is_set)
}
