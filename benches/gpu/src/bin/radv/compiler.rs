//! Compiles SPIR-V on RADV's null device, which needs no GPU and runs nothing, and asks for the
//! result through `VK_KHR_pipeline_executable_properties`.

#![expect(unsafe_code, reason = "wgpu does not offer this Vulkan extension")]

use std::collections::HashMap;
use std::error::Error;

use ash::khr::pipeline_executable_properties;
use ash::vk;

use crate::spirv::SpirvShader;

/// What the compiler made of a shader.
pub struct CompiledShader {
    statistics: HashMap<String, u64>,
    pub assembly: String,
}

impl CompiledShader {
    /// The statistic that RADV calls `name`.
    pub fn statistic(&self, name: &str) -> Result<u64, Box<dyn Error>> {
        match self.statistics.get(name) {
            Some(&value) => Ok(value),
            None => Err(format!("RADV does not report {name}").into()),
        }
    }
}

/// A Vulkan device. It and its objects are never destroyed, since the process is short.
pub struct RadvCompiler {
    device: ash::Device,
    properties: pipeline_executable_properties::Device,
    /// Keeps the Vulkan library loaded.
    _library: ash::Entry,
}

impl RadvCompiler {
    pub fn open() -> Result<Self, Box<dyn Error>> {
        // SAFETY: this is the system's Vulkan loader, and it outlives all that is made with it.
        let library = unsafe { ash::Entry::load() }?;

        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_1);
        let description = vk::InstanceCreateInfo::default().application_info(&application);
        // SAFETY: the description is valid, and outlives the call.
        let instance = unsafe { library.create_instance(&description, None) }?;

        let device = create_device(&instance)?;
        Ok(Self {
            properties: pipeline_executable_properties::Device::new(&instance, &device),
            device,
            _library: library,
        })
    }

    pub fn compile(&self, shader: &SpirvShader) -> Result<CompiledShader, Box<dyn Error>> {
        let pipeline = self.create_pipeline(shader)?;
        Ok(CompiledShader {
            statistics: self.statistics(pipeline)?,
            assembly: self.assembly(pipeline)?,
        })
    }

    fn create_pipeline(&self, shader: &SpirvShader) -> Result<vk::Pipeline, vk::Result> {
        let code = vk::ShaderModuleCreateInfo::default().code(&shader.words);
        // SAFETY: naga has validated the shader.
        let module = unsafe { self.device.create_shader_module(&code, None) }?;

        let bindings = vk::DescriptorSetLayoutCreateInfo::default().bindings(&shader.bindings);
        // SAFETY: the description is valid, and outlives the call.
        let sets = [unsafe { self.device.create_descriptor_set_layout(&bindings, None) }?];
        let layout = vk::PipelineLayoutCreateInfo::default().set_layouts(&sets);
        // SAFETY: the description is valid, and its set belongs to this device.
        let layout = unsafe { self.device.create_pipeline_layout(&layout, None) }?;

        let stage = vk::PipelineShaderStageCreateInfo::default()
            .stage(vk::ShaderStageFlags::COMPUTE)
            .module(module)
            .name(c"main");
        let capture = vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR
            | vk::PipelineCreateFlags::CAPTURE_INTERNAL_REPRESENTATIONS_KHR;
        let description = vk::ComputePipelineCreateInfo::default()
            .flags(capture)
            .stage(stage)
            .layout(layout);
        let no_cache = vk::PipelineCache::null();
        // SAFETY: the module and the layout belong to this device, and match each other.
        match unsafe {
            self.device
                .create_compute_pipelines(no_cache, &[description], None)
        } {
            Ok(pipelines) => Ok(pipelines[0]),
            Err((_pipelines, error)) => Err(error),
        }
    }

    fn statistics(&self, pipeline: vk::Pipeline) -> Result<HashMap<String, u64>, Box<dyn Error>> {
        let executable = vk::PipelineExecutableInfoKHR::default().pipeline(pipeline);
        // SAFETY: the pipeline belongs to this device, and has captured its statistics.
        let reported = unsafe {
            self.properties
                .get_pipeline_executable_statistics(&executable)
        }?;

        let mut statistics = HashMap::new();
        for statistic in reported {
            let name = statistic.name_as_c_str()?.to_str()?;
            // SAFETY: the union is initialised, and RADV's statistics are all `u64`.
            statistics.insert(name.to_owned(), unsafe { statistic.value.u64 });
        }
        Ok(statistics)
    }

    fn assembly(&self, pipeline: vk::Pipeline) -> Result<String, Box<dyn Error>> {
        let executable = vk::PipelineExecutableInfoKHR::default().pipeline(pipeline);

        // ash gets only the name and the size of each representation.
        // SAFETY: the pipeline belongs to this device, and has captured its representations.
        let mut representations = unsafe {
            self.properties
                .get_pipeline_executable_internal_representations(&executable)
        }?;
        let index = representations
            .iter()
            .position(|representation| representation.name_as_c_str() == Ok(c"Assembly"))
            .ok_or("RADV reports no assembly")?;

        // A second call fills in those that have been given room.
        let mut text = vec![0u8; representations[index].data_size];
        representations[index].p_data = text.as_mut_ptr().cast();
        let mut count = representations.len() as u32;
        let fill = self
            .properties
            .fp()
            .get_pipeline_executable_internal_representations_khr;
        let device = self.device.handle();
        // SAFETY: there are `count` representations, and the only pointer among them has as much
        // room as the driver asked for.
        unsafe {
            fill(
                device,
                &executable,
                &mut count,
                representations.as_mut_ptr(),
            )
        }
        .result()?;
        Ok(String::from_utf8_lossy(&text).into_owned())
    }
}

/// The first device of `instance`, with the robust buffer access that wgpu enables.
fn create_device(instance: &ash::Instance) -> Result<ash::Device, Box<dyn Error>> {
    // SAFETY: the instance is valid.
    let physical_devices = unsafe { instance.enumerate_physical_devices() }?;
    let Some(&physical_device) = physical_devices.first() else {
        return Err("RADV has no device: use radv.sh".into());
    };

    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let extensions = [
        pipeline_executable_properties::NAME.as_ptr(),
        ash::ext::robustness2::NAME.as_ptr(),
    ];
    let features = vk::PhysicalDeviceFeatures::default()
        .shader_float64(true)
        .robust_buffer_access(true);
    let mut robustness =
        vk::PhysicalDeviceRobustness2FeaturesEXT::default().robust_buffer_access2(true);
    let mut reports = vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default()
        .pipeline_executable_info(true);
    let description = vk::DeviceCreateInfo::default()
        .queue_create_infos(&queues)
        .enabled_extension_names(&extensions)
        .enabled_features(&features)
        .push_next(&mut robustness)
        .push_next(&mut reports);
    // SAFETY: the description is valid, and all that it points to outlives the call.
    Ok(unsafe { instance.create_device(physical_device, &description, None) }?)
}
