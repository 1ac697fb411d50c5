//! Internal to polyrate: the WGSL compute shaders, and the constants and structs that they share
//! with the host. Depend on the `polyrate` crate instead; this one changes without notice.
//!
//! Each WGSL file opens with the sum that it computes and the memory layout that it expects.
//! [`Shader::source`] joins the files of one shader.

mod constants;
mod shader;
mod structs;

pub use constants::*;
pub use shader::{Float, Shader};
pub use structs::{
    DirectUniforms, InputPosition, LoadedTile, OutputRun, PanelUniforms, QuadExtent, QuadLoads,
    Receipt, StoredTile, TileUniforms,
};
