//! Translates WGSL to SPIR-V with the options that wgpu uses on RADV.

use std::error::Error;

use ash::vk;
use naga::back::spv;
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
use naga::valid::{Capabilities, ValidationFlags, Validator};

/// A compute shader, and the layout of its one descriptor set.
pub struct SpirvShader {
    pub words: Vec<u32>,
    pub bindings: Vec<vk::DescriptorSetLayoutBinding<'static>>,
}

pub fn translate(wgsl: &str) -> Result<SpirvShader, Box<dyn Error>> {
    let module = naga::front::wgsl::parse_str(wgsl)?;
    let info = Validator::new(ValidationFlags::all(), Capabilities::FLOAT64).validate(&module)?;
    let options = spv::Options {
        lang_version: (1, 3),
        // The driver checks the bounds of buffers itself.
        bounds_check_policies: BoundsCheckPolicies {
            index: BoundsCheckPolicy::Restrict,
            ..Default::default()
        },
        zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
        force_loop_bounding: true,
        ..Default::default()
    };
    Ok(SpirvShader {
        words: spv::write_vec(&module, &info, &options, None)?,
        bindings: bindings(&module),
    })
}

fn bindings(module: &naga::Module) -> Vec<vk::DescriptorSetLayoutBinding<'static>> {
    let mut bindings = Vec::new();
    for (_, global) in module.global_variables.iter() {
        let Some(resource) = &global.binding else {
            continue;
        };
        let descriptor_type = if global.space == naga::AddressSpace::Uniform {
            vk::DescriptorType::UNIFORM_BUFFER
        } else {
            vk::DescriptorType::STORAGE_BUFFER
        };
        let binding = vk::DescriptorSetLayoutBinding::default()
            .binding(resource.binding)
            .descriptor_type(descriptor_type)
            .descriptor_count(1)
            .stage_flags(vk::ShaderStageFlags::COMPUTE);
        bindings.push(binding);
    }
    bindings
}
