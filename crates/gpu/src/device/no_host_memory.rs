//! Importing the host's memory on a system without Vulkan: no adapter can.

use std::ops::Range;
use std::sync::Arc;

use polyrate_core::lending::Loan;

pub fn can_import(_: &wgpu::Adapter) -> bool {
    false
}

pub fn open(
    _: &wgpu::Adapter,
    _: &wgpu::DeviceDescriptor,
) -> Result<(wgpu::Device, wgpu::Queue), String> {
    Err("only Vulkan imports memory".to_owned())
}

pub fn pages_of(loan: &Loan) -> Range<usize> {
    loan.addresses()
}

pub fn import(_: &wgpu::Device, _: &Arc<Loan>, _: Range<usize>) -> Option<wgpu::Buffer> {
    None
}
