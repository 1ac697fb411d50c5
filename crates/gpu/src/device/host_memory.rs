//! Makes buffers of the host's own memory, through Vulkan's `VK_EXT_external_memory_host`.

#![expect(
    unsafe_code,
    reason = "wgpu reaches this extension only through its hal"
)]

use std::ops::Range;
use std::sync::Arc;

use ash::ext::external_memory_host;
use ash::vk;
use polyrate_core::lending::Loan;
use wgpu::hal::api::Vulkan;
use wgpu::hal::vulkan;
use wgpu::{Buffer, BufferUsages};

/// The smallest page of any system. Memory is imported in whole pages of this size, so that all of
/// it is mapped, also where it belongs to a neighbouring allocation.
pub const PAGE_BYTES: usize = 4096;

const HANDLE_TYPE: vk::ExternalMemoryHandleTypeFlags =
    vk::ExternalMemoryHandleTypeFlags::HOST_ALLOCATION_EXT;

/// Whether `adapter` can import whole pages.
pub fn can_import(adapter: &wgpu::Adapter) -> bool {
    // SAFETY: nothing of the adapter is destroyed.
    let Some(hal) = (unsafe { adapter.as_hal::<Vulkan>() }) else {
        return false;
    };
    // The extension builds on Vulkan 1.1.
    let capabilities = hal.physical_device_capabilities();
    let instance = hal.shared_instance();
    let version = capabilities.properties().api_version;
    if !capabilities.supports_extension(external_memory_host::NAME)
        || version.min(instance.instance_api_version()) < vk::API_VERSION_1_1
    {
        return false;
    }

    let mut host = vk::PhysicalDeviceExternalMemoryHostPropertiesEXT::default();
    let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut host);
    let raw = instance.raw_instance();
    // SAFETY: the adapter is the instance's, and has the version and the extension for this.
    unsafe { raw.get_physical_device_properties2(hal.raw_physical_device(), &mut properties) };
    host.min_imported_host_pointer_alignment <= PAGE_BYTES as u64
}

/// Opens `adapter`, which [`can_import`], with the extension.
pub fn open(
    adapter: &wgpu::Adapter,
    descriptor: &wgpu::DeviceDescriptor,
) -> Result<(wgpu::Device, wgpu::Queue), String> {
    assert!(can_import(adapter));
    assert!(adapter.features().contains(descriptor.required_features));

    // SAFETY: nothing of the adapter is destroyed.
    let hal = unsafe { adapter.as_hal::<Vulkan>() }.expect("it can import");
    let add_extension: Box<vulkan::CreateDeviceCallback> =
        Box::new(|arguments| arguments.extensions.push(external_memory_host::NAME));
    // SAFETY: the adapter has the features and the extension, and the callback only adds that.
    let opened = unsafe {
        hal.open_with_callback(
            descriptor.required_features,
            &descriptor.required_limits,
            &descriptor.memory_hints,
            Some(add_extension),
        )
    };
    let opened = opened.map_err(|error| error.to_string())?;
    // SAFETY: it was opened from this adapter, as `descriptor` says.
    unsafe { adapter.create_device_from_hal(opened, descriptor) }.map_err(|error| error.to_string())
}

/// The whole pages that hold the memory of `loan`.
pub fn pages_of(loan: &Loan) -> Range<usize> {
    let Range { start, end } = loan.addresses();
    start - start % PAGE_BYTES..end.next_multiple_of(PAGE_BYTES)
}

/// A buffer that is `pages`, which are some of [`pages_of`] `loan`. It holds the loan until no
/// command uses it any more. `None` if the driver refuses, or was opened without the extension.
pub fn import(device: &wgpu::Device, loan: &Arc<Loan>, pages: Range<usize>) -> Option<Buffer> {
    let lent = pages_of(loan);
    assert!(lent.start <= pages.start && pages.start < pages.end && pages.end <= lent.end);
    assert!(pages.start.is_multiple_of(PAGE_BYTES) && pages.end.is_multiple_of(PAGE_BYTES));

    // SAFETY: nothing of wgpu's is destroyed.
    let hal = unsafe { device.as_hal::<Vulkan>() }?;
    let extensions = hal.enabled_device_extensions();
    if !extensions.contains(&external_memory_host::NAME) {
        return None;
    }
    let mut raw = RawImport {
        device: hal.raw_device().clone(),
        buffer: vk::Buffer::null(),
        memory: vk::DeviceMemory::null(),
        _loan: Arc::clone(loan),
    };
    // SAFETY: the extension is on, and the pages are aligned and stay mapped while `raw` lives.
    unsafe { raw.create(&hal, &pages) }?;

    let descriptor = wgpu::BufferDescriptor {
        label: Some("imported"),
        size: pages.len() as u64,
        usage: BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST,
        mapped_at_creation: false,
    };
    let handle = raw.buffer;
    // SAFETY: the handle lives until wgpu drops the callback. It was made on this device with the
    // descriptor's size and usage, and to a device any bytes count as initialised.
    unsafe {
        let buffer = vulkan::Buffer::from_raw_externally_owned(handle, Box::new(|| drop(raw)));
        Some(device.create_buffer_from_hal::<Vulkan>(buffer, &descriptor))
    }
}

/// Vulkan's objects for one import. Each is null until it has been made.
struct RawImport {
    device: ash::Device,
    buffer: vk::Buffer,
    memory: vk::DeviceMemory,
    /// Dropped after both, as the extension requires.
    _loan: Arc<Loan>,
}

impl RawImport {
    /// # Safety
    /// `hal` must be this device, with the extension. `pages` must be aligned as it asks, and stay
    /// mapped for as long as `self` lives.
    unsafe fn create(&mut self, hal: &vulkan::Device, pages: &Range<usize>) -> Option<()> {
        let pointer = std::ptr::with_exposed_provenance_mut(pages.start);
        let size = pages.len() as u64;
        let instance = hal.shared_instance().raw_instance();
        let extension = external_memory_host::Device::new(instance, &self.device);

        let usage = vk::BufferUsageFlags::STORAGE_BUFFER
            | vk::BufferUsageFlags::TRANSFER_SRC
            | vk::BufferUsageFlags::TRANSFER_DST;
        let mut external = vk::ExternalMemoryBufferCreateInfo::default().handle_types(HANDLE_TYPE);
        let buffer_info = vk::BufferCreateInfo::default()
            .size(size)
            .usage(usage)
            .push_next(&mut external);

        // SAFETY: each call gets this device's own objects, and pages that the caller vouches for.
        unsafe {
            self.buffer = self.device.create_buffer(&buffer_info, None).ok()?;
            let needs = self.device.get_buffer_memory_requirements(self.buffer);
            if needs.size > size {
                return None;
            }

            let mut offers = vk::MemoryHostPointerPropertiesEXT::default();
            let query = extension.fp().get_memory_host_pointer_properties_ext;
            let status = query(self.device.handle(), HANDLE_TYPE, pointer, &mut offers);
            status.result().ok()?;
            let types = instance.get_physical_device_memory_properties(hal.raw_physical_device());
            let allowed = needs.memory_type_bits & offers.memory_type_bits;

            let mut import = vk::ImportMemoryHostPointerInfoEXT::default()
                .handle_type(HANDLE_TYPE)
                .host_pointer(pointer);
            let memory_info = vk::MemoryAllocateInfo::default()
                .allocation_size(size)
                .memory_type_index(coherent_type(&types, allowed)?)
                .push_next(&mut import);
            self.memory = self.device.allocate_memory(&memory_info, None).ok()?;
            let bound = self.device.bind_buffer_memory(self.buffer, self.memory, 0);
            bound.ok()
        }
    }
}

impl Drop for RawImport {
    fn drop(&mut self) {
        // SAFETY: both are null or this device's. wgpu drops a buffer only once no command uses
        // it, and before it closes the device.
        unsafe {
            self.device.destroy_buffer(self.buffer, None);
            self.device.free_memory(self.memory, None);
        }
    }
}

/// The first memory type in the bit mask `allowed` that needs no flushing of caches.
fn coherent_type(types: &vk::PhysicalDeviceMemoryProperties, allowed: u32) -> Option<u32> {
    (0..types.memory_type_count).find(|&index| {
        let flags = types.memory_types[index as usize].property_flags;
        allowed & (1 << index) != 0 && flags.contains(vk::MemoryPropertyFlags::HOST_COHERENT)
    })
}
