//! A Vulkan layer that makes any driver fail while a file says so. The tests compile this file by
//! itself into a library, so it uses nothing but `std`.

#![expect(unsafe_code, reason = "Vulkan's loader calls it through a C interface")]

use std::ffi::{CStr, c_char, c_void};
use std::mem::{transmute, transmute_copy};
use std::ptr::null_mut;
use std::sync::OnceLock;
use std::time::Duration;

/// The variable that names the file. What the file holds is the fault, which is one of the next.
pub const SWITCH_VARIABLE: &str = "FAULTY_LAYER_SWITCH";
/// Dispatches are left out, and nothing says so.
pub const SKIP: &str = "skip";
/// Waiting for work finds the device lost.
pub const LOSE: &str = "lose";
/// No work ends.
pub const HANG: &str = "hang";

// From vulkan_core.h and vk_layer.h.
const VK_SUCCESS: i32 = 0;
const VK_TIMEOUT: i32 = 2;
const VK_ERROR_DEVICE_LOST: i32 = -4;
const LOADER_INSTANCE_CREATE_INFO: u32 = 47;
const LOADER_DEVICE_CREATE_INFO: u32 = 48;
const LAYER_LINK_INFO: u32 = 0;

/// Any handle, struct or function that is only passed on.
type Opaque = *mut c_void;
type Lookup = unsafe extern "C" fn(Opaque, *const c_char) -> Opaque;
type CreateInstance = unsafe extern "C" fn(*mut ChainItem, Opaque, Opaque) -> i32;
type CreateDevice = unsafe extern "C" fn(Opaque, *mut ChainItem, Opaque, Opaque) -> i32;
type Dispatch = unsafe extern "C" fn(Opaque, u32, u32, u32);
type WaitSemaphores = unsafe extern "C" fn(Opaque, Opaque, u64) -> i32;
type ReadSemaphore = unsafe extern "C" fn(Opaque, u64, *mut u64) -> i32;
type WaitIdle = unsafe extern "C" fn(Opaque) -> i32;

/// A struct in a `pNext` chain. Only the loader's own have the last two fields.
#[repr(C)]
struct ChainItem {
    structure_type: u32,
    next: *mut ChainItem,
    function: u32,
    link: *mut LayerLink,
}

/// The way to the next layer. Only a device's link has `device_lookup`.
#[repr(C)]
struct LayerLink {
    next: *mut LayerLink,
    instance_lookup: Lookup,
    device_lookup: Lookup,
}

// The functions of the next layer, which are the same for every instance and device.
static INSTANCE_LOOKUP: OnceLock<Lookup> = OnceLock::new();
static DEVICE_LOOKUP: OnceLock<Lookup> = OnceLock::new();
static DISPATCH: OnceLock<Dispatch> = OnceLock::new();
static WAIT_SEMAPHORES: OnceLock<WaitSemaphores> = OnceLock::new();
static READ_SEMAPHORE: OnceLock<ReadSemaphore> = OnceLock::new();
static WAIT_IDLE: OnceLock<WaitIdle> = OnceLock::new();

fn is_on(fault: &str) -> bool {
    let path = std::env::var_os(SWITCH_VARIABLE).unwrap_or_default();
    std::fs::read_to_string(path).is_ok_and(|text| text == fault)
}

/// Takes this layer's link out of the loader's struct of `structure_type` in the chain `item`.
unsafe fn take_link(mut item: *mut ChainItem, structure_type: u32) -> *mut LayerLink {
    // SAFETY: the loader has put such a struct in the chain, with a link for each layer.
    unsafe {
        while (*item).structure_type != structure_type || (*item).function != LAYER_LINK_INFO {
            item = (*item).next;
        }
        let link = (*item).link;
        (*item).link = (*link).next;
        link
    }
}

unsafe extern "C" fn create_instance(info: *mut ChainItem, allocator: Opaque, out: Opaque) -> i32 {
    // SAFETY: the arguments are the loader's, and the function has the type of its name.
    unsafe {
        let link = take_link(info, LOADER_INSTANCE_CREATE_INFO);
        let lookup = INSTANCE_LOOKUP.get_or_init(|| (*link).instance_lookup);
        let next = lookup(null_mut(), c"vkCreateInstance".as_ptr());
        transmute::<Opaque, CreateInstance>(next)(info, allocator, out)
    }
}

unsafe extern "C" fn create_device(
    adapter: Opaque,
    info: *mut ChainItem,
    allocator: Opaque,
    out: Opaque,
) -> i32 {
    // SAFETY: the arguments are the loader's, and the function has the type of its name.
    unsafe {
        let link = take_link(info, LOADER_DEVICE_CREATE_INFO);
        DEVICE_LOOKUP.get_or_init(|| (*link).device_lookup);
        let next = ((*link).instance_lookup)(null_mut(), c"vkCreateDevice".as_ptr());
        transmute::<Opaque, CreateDevice>(next)(adapter, info, allocator, out)
    }
}

unsafe extern "C" fn dispatch(commands: Opaque, x: u32, y: u32, z: u32) {
    if !is_on(SKIP) {
        // SAFETY: the arguments are passed on as they came.
        unsafe { DISPATCH.wait()(commands, x, y, z) }
    }
}

unsafe extern "C" fn wait_semaphores(device: Opaque, info: Opaque, nanoseconds: u64) -> i32 {
    if is_on(LOSE) {
        return VK_ERROR_DEVICE_LOST;
    }
    if is_on(HANG) {
        std::thread::sleep(Duration::from_nanos(nanoseconds));
        return VK_TIMEOUT;
    }
    // SAFETY: the arguments are passed on as they came.
    unsafe { WAIT_SEMAPHORES.wait()(device, info, nanoseconds) }
}

unsafe extern "C" fn read_semaphore(device: Opaque, semaphore: u64, value: *mut u64) -> i32 {
    // SAFETY: the caller gives room for the value, and the arguments are passed on as they came.
    unsafe {
        if is_on(HANG) {
            value.write(0);
            return VK_SUCCESS;
        }
        READ_SEMAPHORE.wait()(device, semaphore, value)
    }
}

unsafe extern "C" fn wait_idle(queue: Opaque) -> i32 {
    while is_on(HANG) {
        std::thread::sleep(Duration::from_millis(10));
    }
    // SAFETY: the argument is passed on as it came.
    unsafe { WAIT_IDLE.wait()(queue) }
}

/// Keeps `next`, which must be a function of type `F`, in `slot`, and gives `ours` in its place.
unsafe fn intercept<F>(slot: &OnceLock<F>, next: Opaque, ours: F) -> Opaque {
    // SAFETY: `F` is a function pointer, and by the caller's promise that of `next`.
    unsafe {
        slot.get_or_init(|| transmute_copy(&next));
        transmute_copy(&ours)
    }
}

/// The layer's `vkGetDeviceProcAddr`.
#[unsafe(no_mangle)]
unsafe extern "C" fn faulty_device_lookup(device: Opaque, name: *const c_char) -> Opaque {
    // SAFETY: the arguments are the loader's, and each function has the type of its name.
    unsafe {
        let next = DEVICE_LOOKUP.wait()(device, name);
        match CStr::from_ptr(name).to_bytes() {
            _ if next.is_null() => next,
            b"vkGetDeviceProcAddr" => faulty_device_lookup as Opaque,
            b"vkCmdDispatch" => intercept(&DISPATCH, next, dispatch),
            b"vkWaitSemaphores" => intercept(&WAIT_SEMAPHORES, next, wait_semaphores),
            b"vkGetSemaphoreCounterValue" => intercept(&READ_SEMAPHORE, next, read_semaphore),
            b"vkQueueWaitIdle" => intercept(&WAIT_IDLE, next, wait_idle),
            _ => next,
        }
    }
}

/// The layer's `vkGetInstanceProcAddr`.
#[unsafe(no_mangle)]
unsafe extern "C" fn faulty_instance_lookup(instance: Opaque, name: *const c_char) -> Opaque {
    // SAFETY: the arguments are the loader's.
    unsafe {
        match CStr::from_ptr(name).to_bytes() {
            b"vkGetInstanceProcAddr" => faulty_instance_lookup as Opaque,
            b"vkCreateInstance" => create_instance as Opaque,
            b"vkCreateDevice" => create_device as Opaque,
            _ => match INSTANCE_LOOKUP.get() {
                Some(lookup) => lookup(instance, name),
                None => null_mut(),
            },
        }
    }
}
