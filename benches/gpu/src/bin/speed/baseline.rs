//! Runs baseline.wgsl on data that is already on the device.

use std::error::Error;
use std::time::{Duration, Instant};

use polyrate_core::tile::{Region, Source};
use polyrate_core::{Coefficients, Fir};
use wgpu::BufferUsages;
use wgpu::util::{BufferInitDescriptor, DeviceExt};

/// The `region` that `fir` makes of `source` on the adapter `name`, and the best time of `runs` dispatches.
pub fn run(
    name: &str,
    fir: &Fir,
    source: &Source,
    region: &Region,
    runs: usize,
) -> Result<(Vec<f32>, Duration), Box<dyn Error>> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
        flags: wgpu::InstanceFlags::empty(),
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    });
    let adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::PRIMARY));
    let adapter = adapters
        .iter()
        .find(|adapter| adapter.get_info().name == name)
        .ok_or("the adapter has gone")?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;

    let Coefficients::Table(table) = fir.coefficients() else {
        return Err("the baseline needs a table".into());
    };
    let table: Vec<f32> = table.iter().map(|&tap| tap as f32).collect();
    let (needed, mut scratch) = (
        region.during(fir.inputs(region.time.clone())),
        Vec::<f32>::new(),
    );
    let input = source.sanitised(&needed, &mut scratch).view.values();
    let terms = [fir.up(), fir.down(), fir.locate(0).1].map(|term| term as u32);
    let sizes = [
        fir.width(),
        needed.samples(),
        region.samples(),
        region.inner.len(),
        region.values(),
    ];
    let shape = [&terms[..], &sizes.map(|size| size as u32)].concat();

    let buffer = |contents: &[u8], usage| {
        device.create_buffer_init(&BufferInitDescriptor {
            label: None,
            contents,
            usage,
        })
    };
    let zeros = vec![0; 4 * region.values()];
    let buffers = [
        buffer(bytemuck::cast_slice(&shape), BufferUsages::UNIFORM),
        buffer(bytemuck::cast_slice(&table), BufferUsages::STORAGE),
        buffer(bytemuck::cast_slice(input), BufferUsages::STORAGE),
        buffer(&zeros, BufferUsages::STORAGE | BufferUsages::COPY_SRC),
    ];
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module: &device.create_shader_module(wgpu::include_wgsl!("../../baseline.wgsl")),
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    });
    let entry = |(binding, buffer)| wgpu::BindGroupEntry {
        binding,
        resource: wgpu::Buffer::as_entire_binding(buffer),
    };
    let bindings = device.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout: &pipeline.get_bind_group_layout(0),
        entries: &(0..).zip(&buffers).map(entry).collect::<Vec<_>>(),
    });

    let mut best = Duration::MAX;
    // One more, since the first also uploads and compiles.
    for _ in 0..=runs {
        let mut encoder = device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &bindings, &[]);
        pass.dispatch_workgroups(region.values().div_ceil(256) as u32, 1, 1);
        drop(pass);
        let (commands, start) = (encoder.finish(), Instant::now());
        queue.submit([commands]);
        device.poll(wgpu::PollType::wait_indefinitely())?;
        best = best.min(start.elapsed());
    }

    let readback = buffer(&zeros, BufferUsages::MAP_READ | BufferUsages::COPY_DST);
    let mut encoder = device.create_command_encoder(&Default::default());
    encoder.copy_buffer_to_buffer(&buffers[3], 0, &readback, 0, None);
    encoder.map_buffer_on_submit(&readback, wgpu::MapMode::Read, .., drop);
    queue.submit([encoder.finish()]);
    device.poll(wgpu::PollType::wait_indefinitely())?;
    Ok((
        bytemuck::cast_slice(&readback.get_mapped_range(..)?).to_vec(),
        best,
    ))
}
