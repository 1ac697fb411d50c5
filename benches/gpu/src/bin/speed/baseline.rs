//! Times baseline.wgsl on data that is already on the device.

use std::error::Error;
use std::time::{Duration, Instant};

use bytemuck::{NoUninit, cast_slice};
use polyrate_core::tile::{Region, Source};
use polyrate_core::{Coefficients, Fir};
use wgpu::util::{BufferInitDescriptor, DeviceExt};
use wgpu::{BindGroup, Buffer, BufferUsages, ComputePipeline};

/// As in baseline.wgsl.
const WORKGROUP_SIZE: usize = 256;

/// A device with the shader and its buffers, ready to run.
pub struct Baseline {
    device: wgpu::Device,
    queue: wgpu::Queue,
    pipeline: ComputePipeline,
    bindings: BindGroup,
    output: Buffer,
    output_values: usize,
}

impl Baseline {
    /// Prepares the adapter `name` to compute the `region` that `fir` makes of `source`.
    pub fn new(
        name: &str,
        fir: &Fir,
        source: &Source,
        region: &Region,
    ) -> Result<Self, Box<dyn Error>> {
        let Coefficients::Table(table) = fir.coefficients() else {
            return Err("the baseline needs a table".into());
        };
        let table: Vec<f32> = table.iter().map(|&tap| tap as f32).collect();
        let input_region = fir.inputs_of(region);
        let mut scratch = Vec::<f32>::new();
        let input = source.sanitised(&input_region, &mut scratch).view.values();

        // The fields of `BaselineUniforms`, in order.
        let (_first, phase) = fir.locate(0);
        let uniforms = [
            fir.up() as u32,
            fir.down() as u32,
            phase as u32,
            fir.width() as u32,
            input_region.samples() as u32,
            region.samples() as u32,
            region.inner.len() as u32,
            region.values() as u32,
        ];

        let (device, queue) = open_device(name)?;
        let zeros = vec![0.0f32; region.values()];
        let output = buffer(
            &device,
            &zeros,
            BufferUsages::STORAGE | BufferUsages::COPY_SRC,
        );
        let buffers = [
            buffer(&device, &uniforms, BufferUsages::UNIFORM),
            buffer(&device, &table, BufferUsages::STORAGE),
            buffer(&device, input, BufferUsages::STORAGE),
            output.clone(),
        ];
        let pipeline = compile(&device);
        Ok(Self {
            bindings: bind(&device, &pipeline, &buffers),
            device,
            queue,
            pipeline,
            output,
            output_values: region.values(),
        })
    }

    /// Runs the shader once, and gives the time from its submission to its end.
    pub fn time(&self) -> Result<Duration, Box<dyn Error>> {
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.bindings, &[]);
        pass.dispatch_workgroups(self.output_values.div_ceil(WORKGROUP_SIZE) as u32, 1, 1);
        drop(pass);
        let commands = encoder.finish();

        let start = Instant::now();
        self.queue.submit([commands]);
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        Ok(start.elapsed())
    }

    /// The output of the last run.
    pub fn read_back(&self) -> Result<Vec<f32>, Box<dyn Error>> {
        let readback = self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: self.output.size(),
            usage: BufferUsages::MAP_READ | BufferUsages::COPY_DST,
            mapped_at_creation: false,
        });
        let mut encoder = self.device.create_command_encoder(&Default::default());
        encoder.copy_buffer_to_buffer(&self.output, 0, &readback, 0, None);
        // If the mapping fails, so does `get_mapped_range`.
        encoder.map_buffer_on_submit(&readback, wgpu::MapMode::Read, .., |_result| {});
        self.queue.submit([encoder.finish()]);
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        Ok(cast_slice(&readback.get_mapped_range(..)?).to_vec())
    }
}

fn open_device(name: &str) -> Result<(wgpu::Device, wgpu::Queue), Box<dyn Error>> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
        flags: wgpu::InstanceFlags::empty(),
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    });
    let adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::PRIMARY));
    let adapter = adapters
        .iter()
        .find(|adapter| adapter.get_info().name == name)
        .ok_or("the adapter has gone")?;
    let request = adapter.request_device(&Default::default());
    Ok(pollster::block_on(request)?)
}

fn buffer<T: NoUninit>(device: &wgpu::Device, contents: &[T], usage: BufferUsages) -> Buffer {
    device.create_buffer_init(&BufferInitDescriptor {
        label: None,
        contents: cast_slice(contents),
        usage,
    })
}

fn compile(device: &wgpu::Device) -> ComputePipeline {
    device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module: &device.create_shader_module(wgpu::include_wgsl!("../../baseline.wgsl")),
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    })
}

/// Binds `buffers` in order, from binding 0 on.
fn bind(device: &wgpu::Device, pipeline: &ComputePipeline, buffers: &[Buffer]) -> BindGroup {
    let mut entries = Vec::new();
    for (number, buffer) in buffers.iter().enumerate() {
        entries.push(wgpu::BindGroupEntry {
            binding: number as u32,
            resource: buffer.as_entire_binding(),
        });
    }
    device.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout: &pipeline.get_bind_group_layout(0),
        entries: &entries,
    })
}
