//! Translates every shader to MSL and HLSL with naga, with the options that wgpu's Metal and DX12
//! backends use. Neither offers `SHADER_F64`, so only the `f32` shaders can reach them.
//!
//! The output is left in `translated-shaders` under Cargo's `target/tmp`, for a compiler to check.

use std::path::Path;

use naga::back::{hlsl, msl, pipeline_constants};
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{AddressSpace, Module, ResourceBinding, ShaderStage, StorageAccess};
use polyrate_shaders::{Float, Shader};

/// The versions that wgpu asks for on macOS 10.12, the oldest that Rust runs on, to macOS 26.
const MSL_VERSIONS: [(u8, u8); 10] = [
    (1, 2),
    (2, 0),
    (2, 1),
    (2, 2),
    (2, 3),
    (2, 4),
    (3, 0),
    (3, 1),
    (3, 2),
    (4, 0),
];

/// wgpu compiles for 5.1 with FXC, and for the highest model that the adapter has with DXC.
const SHADER_MODELS: [hlsl::ShaderModel; 11] = [
    hlsl::ShaderModel::V5_1,
    hlsl::ShaderModel::V6_0,
    hlsl::ShaderModel::V6_1,
    hlsl::ShaderModel::V6_2,
    hlsl::ShaderModel::V6_3,
    hlsl::ShaderModel::V6_4,
    hlsl::ShaderModel::V6_5,
    hlsl::ShaderModel::V6_6,
    hlsl::ShaderModel::V6_7,
    hlsl::ShaderModel::V6_8,
    hlsl::ShaderModel::V6_9,
];

/// A shader as wgpu hands it to a backend: validated, and with its overrides resolved.
struct Prepared {
    module: Module,
    info: ModuleInfo,
}

#[derive(Clone, Copy, PartialEq)]
enum BufferKind {
    Uniform,
    ReadOnly,
    ReadWrite,
}

impl Prepared {
    fn new(shader: Shader) -> Self {
        let module = naga::front::wgsl::parse_str(&shader.source(Float::F32)).unwrap();
        let mut validator = Validator::new(ValidationFlags::all(), Capabilities::empty());
        let info = validator.validate(&module).unwrap();

        // The backend sets no pipeline constants.
        let constants = naga::back::PipelineConstants::default();
        let entry_point = Some((ShaderStage::Compute, Shader::ENTRY_POINT));
        let (module, info) =
            pipeline_constants::process_overrides(&module, &info, entry_point, &constants).unwrap();
        Self {
            module: module.into_owned(),
            info: info.into_owned(),
        }
    }

    /// The buffers that the entry point uses, which are those of the layout that wgpu derives.
    fn buffers(&self) -> Vec<(ResourceBinding, BufferKind)> {
        let uses = self.info.get_entry_point(0);
        let mut buffers = Vec::new();
        for (handle, global) in self.module.global_variables.iter() {
            let Some(binding) = global.binding else {
                continue;
            };
            if uses[handle].is_empty() {
                continue;
            }
            let kind = if let AddressSpace::Storage { access } = global.space {
                if access.contains(StorageAccess::STORE) {
                    BufferKind::ReadWrite
                } else {
                    BufferKind::ReadOnly
                }
            } else {
                BufferKind::Uniform
            };
            buffers.push((binding, kind));
        }
        buffers
    }

    /// Metal has one table of buffers. The lengths of the arrays go in one more, for bounds checks.
    fn metal_resources(&self) -> msl::EntryPointResources {
        let mut resources = msl::BindingMap::default();
        for (slot, (binding, kind)) in self.buffers().into_iter().enumerate() {
            let target = msl::BindTarget {
                buffer: Some(slot as u8),
                mutable: kind == BufferKind::ReadWrite,
                ..Default::default()
            };
            resources.insert(binding, target);
        }
        msl::EntryPointResources {
            sizes_buffer: Some(resources.len() as u8),
            immediates_buffer: None,
            resources,
        }
    }

    fn to_msl(&self, lang_version: (u8, u8)) -> Result<String, Box<dyn std::error::Error>> {
        let options = msl::Options {
            lang_version,
            per_entry_point_map: [(Shader::ENTRY_POINT.to_owned(), self.metal_resources())].into(),
            fake_missing_bindings: false,
            bounds_check_policies: BoundsCheckPolicies {
                index: BoundsCheckPolicy::Restrict,
                buffer: BoundsCheckPolicy::Restrict,
                ..Default::default()
            },
            zero_initialize_workgroup_memory: false,
            ..Default::default()
        };
        let pipeline = msl::PipelineOptions {
            entry_point: Some((ShaderStage::Compute, Shader::ENTRY_POINT.to_owned())),
            vertex_pulling_transform: true,
            ..Default::default()
        };

        let (source, translation) =
            msl::write_string(&self.module, &self.info, &options, &pipeline)?;
        // An entry point that cannot be translated is left out, and reported only here.
        translation.entry_point_names[0].clone()?;
        Ok(source)
    }

    /// DX12 numbers constant buffers, read-only views and writable views apart.
    fn dx12_registers(&self) -> hlsl::BindingMap {
        let mut registers = hlsl::BindingMap::default();
        let mut next_register = [0; 3];
        for (binding, kind) in self.buffers() {
            let target = hlsl::BindTarget {
                register: next_register[kind as usize],
                ..Default::default()
            };
            registers.insert(binding, target);
            next_register[kind as usize] += 1;
        }
        registers
    }

    fn to_hlsl(&self, model: hlsl::ShaderModel) -> Result<String, Box<dyn std::error::Error>> {
        let options = hlsl::Options {
            shader_model: model,
            binding_map: self.dx12_registers(),
            fake_missing_bindings: false,
            zero_initialize_workgroup_memory: false,
            ..Default::default()
        };
        let pipeline = hlsl::PipelineOptions {
            entry_point: Some((ShaderStage::Compute, Shader::ENTRY_POINT.to_owned())),
            ..Default::default()
        };

        let mut source = String::new();
        let mut writer = hlsl::Writer::new(&mut source, &options, &pipeline);
        let reflection = writer.write(&self.module, &self.info, None)?;
        // An entry point that cannot be translated is left out, and reported only here.
        reflection.entry_point_names[0].clone()?;
        Ok(source)
    }
}

fn save(name: &str, source: &str) {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("translated-shaders");
    std::fs::create_dir_all(&folder).unwrap();
    std::fs::write(folder.join(name), source).unwrap();
}

#[test]
fn every_shader_translates_to_every_version_of_msl() {
    for shader in Shader::ALL {
        let prepared = Prepared::new(shader);
        for (major, minor) in MSL_VERSIONS {
            let name = format!("{shader:?}-{major}_{minor}.metal");
            let source = prepared
                .to_msl((major, minor))
                .unwrap_or_else(|error| panic!("{name}: {error}"));
            assert!(source.contains("kernel void "), "{name} has no kernel");
            save(&name, &source);
        }
    }
}

#[test]
fn every_shader_translates_to_hlsl_for_every_shader_model() {
    for shader in Shader::ALL {
        let prepared = Prepared::new(shader);
        for model in SHADER_MODELS {
            let name = format!("{shader:?}-{}.hlsl", model.to_str());
            let source = prepared
                .to_hlsl(model)
                .unwrap_or_else(|error| panic!("{name}: {error}"));
            assert!(source.contains("[numthreads("), "{name} has no kernel");
            save(&name, &source);
        }
    }
}
