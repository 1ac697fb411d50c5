// Counts the workgroups that run to their end. The host reads the count back with the results, and
// uses them only if it is that of all the workgroups that it dispatched.
//
// Every shader has this file, and defines RECEIPT_BINDING as the number after its own bindings.

struct Receipt {
    finished_workgroups: atomic<u32>,
    // The host's number for the submission. No shader touches it.
    serial: u32,
}

@group(0) @binding(RECEIPT_BINDING) var<storage, read_write> receipt: Receipt;

// Every thread of a workgroup must call this last, with its index in the workgroup.
fn finish_workgroup(thread_index: u32) {
    // The first thread may speak for the others only once they have stored their outputs.
    storageBarrier();
    if thread_index == 0u {
        atomicAdd(&receipt.finished_workgroups, 1u);
    }
}
