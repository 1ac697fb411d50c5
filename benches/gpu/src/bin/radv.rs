//! Compiles every shader with Mesa's RADV for the GPU that `RADV_FORCE_FAMILY` names, and prints
//! what the compiler made of it as a Markdown table. Fails if any shader spills. Run it through radv.sh.

use std::collections::HashMap;
use std::error::Error;

use ash::khr::pipeline_executable_properties as executable;
use ash::vk;
use naga::back::spv;
use polyrate_shaders::Shader;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// SPIR-V with the options that wgpu uses on RADV, and the type of each binding.
fn translate(source: &str) -> Result<(Vec<u32>, Vec<vk::DescriptorSetLayoutBinding<'static>>)> {
    use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
    use naga::valid::{Capabilities, ValidationFlags, Validator};

    let module = naga::front::wgsl::parse_str(source)?;
    let info = Validator::new(ValidationFlags::all(), Capabilities::FLOAT64).validate(&module)?;
    let options = spv::Options {
        lang_version: (1, 3),
        bounds_check_policies: BoundsCheckPolicies {
            index: BoundsCheckPolicy::Restrict,
            ..Default::default()
        },
        zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
        force_loop_bounding: true,
        ..Default::default()
    };
    let bindings = module.global_variables.iter().filter_map(|(_, global)| {
        let uniform = global.space == naga::AddressSpace::Uniform;
        let kind = if uniform {
            vk::DescriptorType::UNIFORM_BUFFER
        } else {
            vk::DescriptorType::STORAGE_BUFFER
        };
        let binding =
            vk::DescriptorSetLayoutBinding::default().binding(global.binding.as_ref()?.binding);
        Some(
            binding
                .descriptor_type(kind)
                .descriptor_count(1)
                .stage_flags(vk::ShaderStageFlags::COMPUTE),
        )
    });
    Ok((
        spv::write_vec(&module, &info, &options, None)?,
        bindings.collect(),
    ))
}

/// RADV's null device, which compiles and runs nothing. Its objects live until the process ends.
struct Compiler {
    device: ash::Device,
    executable: executable::Device,
    _entry: ash::Entry,
}

impl Compiler {
    fn open() -> Result<Self> {
        // SAFETY: each call gets valid descriptions that outlive it, and `entry` outlives the device.
        unsafe {
            let entry = ash::Entry::load()?;
            let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_1);
            let instance = entry.create_instance(
                &vk::InstanceCreateInfo::default().application_info(&application),
                None,
            )?;
            let physical = *instance
                .enumerate_physical_devices()?
                .first()
                .ok_or("RADV has no device: use radv.sh")?;
            let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
            let extensions = [
                executable::NAME.as_ptr(),
                ash::ext::robustness2::NAME.as_ptr(),
            ];
            let features = vk::PhysicalDeviceFeatures::default()
                .shader_float64(true)
                .robust_buffer_access(true);
            let mut robust =
                vk::PhysicalDeviceRobustness2FeaturesEXT::default().robust_buffer_access2(true);
            let mut reports = vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default()
                .pipeline_executable_info(true);
            let description = vk::DeviceCreateInfo::default()
                .queue_create_infos(&queues)
                .enabled_extension_names(&extensions)
                .enabled_features(&features)
                .push_next(&mut robust)
                .push_next(&mut reports);
            let device = instance.create_device(physical, &description, None)?;
            Ok(Self {
                executable: executable::Device::new(&instance, &device),
                device,
                _entry: entry,
            })
        }
    }

    /// The compiler's statistics by name, and the assembly.
    fn compile(&self, source: &str) -> Result<(HashMap<String, u64>, String)> {
        let ((code, bindings), device) = (translate(source)?, &self.device);
        // SAFETY: each call gets valid descriptions that outlive it. RADV's statistics are all `u64`,
        // and each text is given as much room as the driver asked for.
        unsafe {
            let module = device
                .create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None)?;
            let set = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            let sets = [device.create_descriptor_set_layout(&set, None)?];
            let layout = device.create_pipeline_layout(
                &vk::PipelineLayoutCreateInfo::default().set_layouts(&sets),
                None,
            )?;
            let stage =
                vk::PipelineShaderStageCreateInfo::default().stage(vk::ShaderStageFlags::COMPUTE);
            let description = vk::ComputePipelineCreateInfo::default()
                .flags(
                    vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR
                        | vk::PipelineCreateFlags::CAPTURE_INTERNAL_REPRESENTATIONS_KHR,
                )
                .stage(stage.module(module).name(c"main"))
                .layout(layout);
            let pipelines =
                device.create_compute_pipelines(vk::PipelineCache::null(), &[description], None);
            let which = vk::PipelineExecutableInfoKHR::default()
                .pipeline(pipelines.map_err(|failed| failed.1)?[0]);

            let mut statistics = HashMap::new();
            for statistic in self.executable.get_pipeline_executable_statistics(&which)? {
                statistics.insert(
                    statistic.name_as_c_str()?.to_str()?.to_owned(),
                    statistic.value.u64,
                );
            }
            let mut forms = self
                .executable
                .get_pipeline_executable_internal_representations(&which)?;
            let mut texts: Vec<_> = forms.iter().map(|form| vec![0u8; form.data_size]).collect();
            forms
                .iter_mut()
                .zip(&mut texts)
                .for_each(|(form, text)| form.p_data = text.as_mut_ptr().cast());
            let fill = self
                .executable
                .fp()
                .get_pipeline_executable_internal_representations_khr;
            fill(
                device.handle(),
                &which,
                &mut (forms.len() as u32),
                forms.as_mut_ptr(),
            )
            .result()?;
            let at = forms
                .iter()
                .position(|form| form.name_as_c_str() == Ok(c"Assembly"))
                .ok_or("no assembly")?;
            Ok((statistics, String::from_utf8_lossy(&texts[at]).into_owned()))
        }
    }
}

/// The floating-point multiply-adds and the load instructions of the shortest loop that has both.
fn inner_loop(assembly: &str) -> Option<(usize, usize)> {
    let lines: Vec<Vec<&str>> = assembly
        .lines()
        .map(|line| line.split_whitespace().collect())
        .collect();
    let loops = lines.iter().enumerate().filter_map(|(end, words)| {
        let label = format!("{}:", words.get(1).filter(|_| words[0].contains("branch"))?);
        Some(
            &lines[lines[..end]
                .iter()
                .position(|words| words.first() == Some(&label.as_str()))?..end],
        )
    });
    let counts = loops.map(|body| {
        let count = |parts: &[&str]| {
            let names = body.iter().filter_map(|words| words.first());
            names
                .filter(|name| parts.iter().any(|part| name.contains(part)))
                .count()
        };
        (
            body.len(),
            count(&["v_fma", "v_mac_f", "v_mad_f"]),
            count(&["buffer_load", "global_load"]),
        )
    });
    counts
        .filter(|counts| counts.1 > 0 && counts.2 > 0)
        .min()
        .map(|counts| (counts.1, counts.2))
}

fn main() -> Result<()> {
    let family = std::env::var("RADV_FORCE_FAMILY")
        .map_err(|_| "RADV_FORCE_FAMILY is not set: use radv.sh")?;
    let compiler = Compiler::open()?;
    let ours = [("f32", false), ("f64", true)]
        .into_iter()
        .flat_map(|(precision, double)| {
            Shader::ALL.map(|shader| (format!("{shader:?}"), precision, shader.source(double)))
        });
    let baseline = (
        "baseline".into(),
        "f32",
        include_str!("../baseline.wgsl").into(),
    );

    println!(
        "| {family} | | VGPRs | SGPRs | waves a SIMD | LDS bytes | spills | multiply-adds : loads |"
    );
    println!("|---|---|--:|--:|--:|--:|--:|--:|");
    let mut spilled = false;
    for (name, precision, source) in ours.chain([baseline]) {
        let (statistics, assembly) = compiler.compile(&source)?;
        if std::env::args().nth(1).is_some_and(|asked| asked == name) {
            eprintln!("{assembly}");
        }
        let get = |name: &str| {
            statistics
                .get(name)
                .copied()
                .ok_or(format!("RADV does not report {name}"))
        };
        let spills = get("Spilled SGPRs")? + get("Spilled VGPRs")? + get("Scratch size")?;
        spilled |= spills > 0;
        let ratio = inner_loop(&assembly)
            .map_or(String::new(), |(adds, loads)| format!("{adds} : {loads}"));
        let cells = [
            get("VGPRs")?,
            get("SGPRs")?,
            get("Subgroups per SIMD")?,
            get("LDS size")?,
            spills,
        ];
        println!(
            "| {name} | {precision} | {} | {ratio} |",
            cells.map(|cell| cell.to_string()).join(" | ")
        );
    }
    if spilled {
        Err("a shader spills".into())
    } else {
        Ok(())
    }
}
