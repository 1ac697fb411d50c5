//! Gives a program real buffers, and records its dispatches as one compute pass.

use std::ops::Range;
use std::sync::Arc;

use polyrate_core::Real;
use wgpu::{BindGroup, Buffer, BufferBinding, ComputePassTimestampWrites, ComputePipeline};

use crate::device::commands::CommandList;
use crate::device::injection::InjectedFault;
use crate::layout::crossing::Crossing;
use crate::layout::program::{Binding, Dispatch, Program, Slot};
use crate::submit::receipt::MarkedTaps;
use crate::submit::resources::{DeviceResources, ScratchBuffers};

/// A buffer in the host's memory, imported or mapped, that holds numbers of a batch.
#[derive(Clone, Copy, Debug)]
pub struct HostBuffer<'a> {
    pub buffer: &'a Buffer,
    pub crossing: &'a Crossing,
}

/// Those of a batch's inputs and outputs.
#[derive(Clone, Copy, Debug)]
pub struct HostBuffers<'a> {
    pub input: HostBuffer<'a>,
    pub output: HostBuffer<'a>,
}

impl HostBuffers<'_> {
    /// The part of one of them that stands in for the scratch buffer of `slot`, if any does.
    pub fn bound_as(self, slot: Slot) -> Option<BufferPart> {
        let host = match slot {
            Slot::Input => self.input,
            Slot::Output => self.output,
            Slot::EvenSamples
            | Slot::OddSamples
            | Slot::Gathered
            | Slot::Reports
            | Slot::Uniforms
            | Slot::Receipt => return None,
        };
        Some(BufferPart {
            buffer: host.buffer.clone(),
            bytes: host.crossing.binding.clone()?,
        })
    }
}

/// What a shader gets for a slot.
pub struct BufferPart {
    buffer: Buffer,
    bytes: Range<usize>,
}

/// A program, and the buffers that its bindings stand for.
pub struct BoundProgram<'a> {
    resources: &'a DeviceResources,
    program: &'a Program,
    slots: [BufferPart; Slot::ALL.len()],
    /// One for each of the program's tap tables.
    taps: Vec<Arc<MarkedTaps>>,
}

impl<'a> BoundProgram<'a> {
    /// Reserves `scratch` for `program`, which computes in `T`, and uploads its coefficients.
    pub fn new<T: Real>(
        resources: &'a DeviceResources,
        scratch: &ScratchBuffers,
        host: HostBuffers,
        program: &'a Program,
    ) -> Self {
        let tables = program.tap_tables.iter();
        let part_for = |slot: Slot| {
            host.bound_as(slot).unwrap_or_else(|| {
                let bytes = program.slot_bytes(slot);
                BufferPart {
                    buffer: scratch.reserve(&resources.device, slot, bytes),
                    bytes: 0..bytes,
                }
            })
        };
        Self {
            resources,
            program,
            slots: Slot::ALL.map(part_for),
            taps: tables.map(|table| resources.taps::<T>(table)).collect(),
        }
    }

    pub fn buffer(&self, slot: Slot) -> &Buffer {
        &self.slots[slot as usize].buffer
    }

    pub fn taps(&self) -> impl Iterator<Item = &MarkedTaps> {
        self.taps.iter().map(Arc::as_ref)
    }

    /// Records all dispatches. wgpu puts the barriers between them.
    pub fn encode(
        &self,
        commands: &mut CommandList,
        timestamp_writes: Option<ComputePassTimestampWrites>,
    ) {
        let descriptor = wgpu::ComputePassDescriptor {
            label: None,
            timestamp_writes,
        };
        let mut compute = commands.encoder.begin_compute_pass(&descriptor);

        let DeviceResources {
            device, pipelines, ..
        } = self.resources;
        if device.injected.is_on(InjectedFault::SkipDispatches) {
            return;
        }

        let dispatches = &self.program.dispatches;
        let stops_midway = device.injected.is_on(InjectedFault::StopMidway);
        for (index, dispatch) in dispatches.iter().enumerate() {
            let pipeline = pipelines.get(device, dispatch.shader, self.program.float);
            let mut workgroups = dispatch.workgroups;
            if stops_midway && index + 1 == dispatches.len() {
                workgroups.x -= 1;
            }
            compute.set_pipeline(pipeline);
            compute.set_bind_group(0, &self.bind_group(dispatch, pipeline), &[]);
            compute.dispatch_workgroups(workgroups.x as u32, workgroups.y as u32, 1);
        }
    }

    fn bind_group(&self, dispatch: &Dispatch, pipeline: &ComputePipeline) -> BindGroup {
        let mut entries = Vec::with_capacity(dispatch.bindings.len());
        for (number, binding) in dispatch.bindings.iter().enumerate() {
            entries.push(wgpu::BindGroupEntry {
                binding: number as u32,
                resource: wgpu::BindingResource::Buffer(self.resolve(binding)),
            });
        }
        let device = &self.resources.device.raw;
        device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &pipeline.get_bind_group_layout(0),
            entries: &entries,
        })
    }

    fn resolve(&self, binding: &Binding) -> BufferBinding<'_> {
        let (buffer, bytes) = match binding {
            Binding::Taps(index) => (&self.taps[*index].buffer, 0..self.taps[*index].bytes),
            Binding::Slot(slot) => (self.buffer(*slot), self.slots[*slot as usize].bytes.clone()),
            Binding::Uniforms(bytes) => (self.buffer(Slot::Uniforms), bytes.clone()),
        };
        BufferBinding {
            buffer,
            offset: bytes.start as u64,
            size: wgpu::BufferSize::new(bytes.len() as u64),
        }
    }
}
