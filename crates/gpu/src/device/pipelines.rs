//! The compute pipelines, each compiled at its first use.

use std::borrow::Cow;
use std::sync::OnceLock;

use polyrate_shaders::{Float, Shader};
use wgpu::ComputePipeline;

use crate::device::open::OpenDevice;

/// The pipelines of one device.
#[derive(Debug, Default)]
pub struct PipelineCache {
    /// Indexed as `[shader][float]`.
    pipelines: [[OnceLock<ComputePipeline>; Float::ALL.len()]; Shader::ALL.len()],
}

impl PipelineCache {
    pub fn get(&self, device: &OpenDevice, shader: Shader, float: Float) -> &ComputePipeline {
        let pipeline = &self.pipelines[shader as usize][float as usize];
        pipeline.get_or_init(|| compile(&device.raw, shader, float))
    }

    /// Whether `shader` has been used in `float`.
    pub fn has(&self, shader: Shader, float: Float) -> bool {
        self.pipelines[shader as usize][float as usize]
            .get()
            .is_some()
    }
}

fn compile(device: &wgpu::Device, shader: Shader, float: Float) -> ComputePipeline {
    let label = format!("{shader:?}");

    // Given text, wgpu tags its debug SPIR-V as WGSL, and older validation layers stop at that tag.
    let parsed = wgpu::naga::front::wgsl::parse_str(&shader.source(float))
        .expect("the tests of polyrate-shaders parse every shader");
    let module = device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: Some(&label),
        source: wgpu::ShaderSource::Naga(Cow::Owned(parsed)),
    });

    device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: Some(&label),
        // wgpu derives the layout from the shader's bindings.
        layout: None,
        module: &module,
        entry_point: Some(Shader::ENTRY_POINT),
        compilation_options: wgpu::PipelineCompilationOptions {
            // The shaders write workgroup memory before they read it.
            zero_initialize_workgroup_memory: false,
            ..Default::default()
        },
        cache: None,
    })
}
