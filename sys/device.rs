// SPDX-License-Identifier: GPL-2.0

//! A Binder device's file operations, and misc devices that use them.
//!
//! The `kernel` crate's `MiscDevice` has no poll and no flush, and does not pin the module.

use super::{
    file::DeviceFile, host, no_file_operations, status, task::AddressSpace, Table, COMPAT_IOCTL,
};
use crate::{context::Context, process::Process, Binder};
use core::mem::{self, ManuallyDrop};
use kernel::{
    bindings, container_of, cred::Credential, error::to_result, fs::LocalFile, mm::virt::VmaNew,
    prelude::*, sync::Arc, types::Opaque,
};

/// What the driver does when user space acts on a device.
pub(crate) trait Operations {
    fn open(context: &Arc<Context>, credentials: &Credential) -> Result<Arc<Process>>;
    fn mmap(process: &Process, mapping: &NewMapping<'_>) -> Result;
    /// Some part of the mapping has gone.
    fn munmap(process: &Process);
    fn ioctl(process: &Arc<Process>, file: DeviceFile<'_>, request: u32, argument: u64) -> Result;
    /// Whether the file is readable.
    fn poll(process: &Process) -> Result<bool>;
    fn flush(process: &Process);
    fn release(process: &Arc<Process>);
}

/// A mapping that user space is asking for.
pub(crate) struct NewMapping<'a>(&'a VmaNew);

impl NewMapping<'_> {
    pub(crate) fn start(&self) -> u64 {
        self.0.start() as u64
    }

    pub(crate) fn size(&self) -> usize {
        self.0.end().wrapping_sub(self.0.start())
    }

    pub(crate) fn is_writable(&self) -> bool {
        self.0.writable()
    }

    pub(crate) fn is_in(&self, space: &AddressSpace) -> bool {
        self.0.mm().as_raw() == space.0.as_raw()
    }
}

/// All but `open`, which must end in [`open`]: the others rely on what that stores in the file.
pub(super) const fn operations() -> bindings::file_operations {
    bindings::file_operations {
        unlocked_ioctl: Some(ioctl),
        compat_ioctl: COMPAT_IOCTL,
        mmap: Some(mmap),
        poll: Some(poll),
        flush: Some(flush),
        release: Some(release),
        ..no_file_operations()
    }
}

/// # Safety
///
/// `file` must be in the middle of being opened on `inode`, with [`operations`].
pub(super) unsafe fn open(
    context: &Arc<Context>,
    inode: *mut bindings::inode,
    file: *mut bindings::file,
) -> c_int {
    // SAFETY: The file is alive, and nobody else uses it yet.
    let credentials = unsafe { LocalFile::from_raw_file(file) }.cred();
    // SAFETY: The reference in `private_data` keeps the area until the file is released.
    status(Binder::open(context, credentials).map(|process| unsafe {
        process.area.attach(inode, file);
        (*file).private_data = Arc::into_raw(process).cast_mut().cast();
    }))
}

/// # Safety
///
/// `file` must have been through [`open`], and the result must not be used after its release.
#[inline(always)]
unsafe fn endpoint(file: *mut bindings::file) -> ManuallyDrop<Arc<Process>> {
    // SAFETY: `open` has stored a reference there.
    ManuallyDrop::new(unsafe { Arc::from_raw((*file).private_data.cast()) })
}

/// # Safety
///
/// Only for the kernel to call, as an operation of a file that has been through [`open`].
unsafe extern "C" fn ioctl(
    file: *mut bindings::file,
    request: c_uint,
    argument: c_ulong,
) -> c_long {
    // SAFETY: The VFS keeps the open file alive during the call, on this thread.
    let (process, file) = unsafe { (endpoint(file), LocalFile::from_raw_file(file)) };
    status(Binder::ioctl(
        &process,
        DeviceFile(file),
        request,
        argument as u64,
    )) as c_long
}

/// # Safety
///
/// Only for the kernel to call, as an operation of a file that has been through [`open`].
unsafe extern "C" fn mmap(file: *mut bindings::file, vma: *mut bindings::vm_area_struct) -> c_int {
    static OPERATIONS: Table<bindings::vm_operations_struct> =
        Table(bindings::vm_operations_struct {
            fault: Some(fault),
            close: Some(close),
            // SAFETY: Every field is a pointer that may be null.
            ..unsafe { mem::zeroed() }
        });

    // SAFETY: The VFS keeps the open file alive, and the mapping is being set up.
    let (process, new) = unsafe { (endpoint(file), VmaNew::from_raw(vma)) };
    status(Binder::mmap(&process, &NewMapping(new)).and_then(|()| {
        new.try_clear_maywrite()?;
        new.set_dontcopy();
        new.set_dontexpand();
        new.set_mixedmap();
        // SAFETY: A driver may set these while the mapping is being set up. Whatever offset user
        // space asked for, the area starts at the start of the mapping.
        unsafe { ((*vma).vm_pgoff, (*vma).vm_ops) = (0, &OPERATIONS.0) };
        Ok(())
    }))
}

/// # Safety
///
/// Only for the kernel to call, as an operation of a mapping set up by [`mmap`].
unsafe extern "C" fn fault(vmf: *mut bindings::vm_fault) -> bindings::vm_fault_t {
    // SAFETY: The fault's mapping is locked, was set up by `mmap`, and holds the open file.
    let mapped = unsafe {
        let at = &(*vmf).__bindgen_anon_1;
        let end = kernel::mm::virt::VmaRef::from_raw(at.vma).end();
        endpoint((*at.vma).vm_file)
            .area
            .fault(at.vma, at.address, end, at.pgoff)
    };
    match mapped {
        Ok(()) => bindings::vm_fault_reason_VM_FAULT_NOPAGE,
        Err(error) if error == ENOMEM => bindings::vm_fault_reason_VM_FAULT_OOM,
        Err(_) => bindings::vm_fault_reason_VM_FAULT_SIGBUS,
    }
}

/// # Safety
///
/// Only for the kernel to call, as an operation of a mapping set up by [`mmap`].
unsafe extern "C" fn close(vma: *mut bindings::vm_area_struct) {
    // SAFETY: The mapping was set up by `mmap`, and holds the open file until this has returned.
    let process = unsafe { endpoint((*vma).vm_file) };
    Binder::munmap(&process);
}

/// # Safety
///
/// Only for the kernel to call, as an operation of a file that has been through [`open`].
unsafe extern "C" fn poll(
    file: *mut bindings::file,
    table: *mut bindings::poll_table,
) -> bindings::__poll_t {
    // SAFETY: The VFS keeps the open file alive during the call.
    let process = unsafe { endpoint(file) };
    // SAFETY: The table is the caller's. The queue outlives the file, and every poller leaves it
    // before the file is released.
    unsafe { bindings::poll_wait(file, process.pollers.head.get(), table) };
    match Binder::poll(&process) {
        Ok(true) => bindings::POLLIN,
        Ok(false) => 0,
        Err(_) => bindings::POLLERR,
    }
}

/// # Safety
///
/// Only for the kernel to call, as an operation of a file that has been through [`open`].
unsafe extern "C" fn flush(file: *mut bindings::file, _: bindings::fl_owner_t) -> c_int {
    // SAFETY: The VFS keeps the open file alive during the call.
    let process = unsafe { endpoint(file) };
    Binder::flush(&process);
    0
}

/// # Safety
///
/// Only for the kernel to call, as an operation of a file that has been through [`open`].
unsafe extern "C" fn release(inode: *mut bindings::inode, file: *mut bindings::file) -> c_int {
    // SAFETY: This is the last use of the file, so its reference can be taken. The VFS goes on
    // for a moment, and must not be left with a pointer into the endpoint.
    let process = unsafe {
        (*file).f_mapping = (*inode).i_mapping;
        ManuallyDrop::into_inner(endpoint(file))
    };
    Binder::release(&process);
    0
}

/// A device under /dev.
///
/// # Invariants
///
/// `raw` is registered if `registered` is set.
#[pin_data(PinnedDrop)]
pub(crate) struct MiscDevice {
    #[pin]
    raw: Opaque<bindings::miscdevice>,
    context: Arc<Context>,
    registered: bool,
}

// SAFETY: A misc device may be deregistered from any thread.
unsafe impl Send for MiscDevice {}
// SAFETY: It has no methods that take `&self`.
unsafe impl Sync for MiscDevice {}

impl MiscDevice {
    pub(crate) fn register(context: Arc<Context>) -> Result<Pin<KBox<Self>>> {
        static OPERATIONS: Table<bindings::file_operations> = Table(bindings::file_operations {
            open: Some(open_misc),
            ..operations()
        });

        let raw = Opaque::new(bindings::miscdevice {
            minor: bindings::MISC_DYNAMIC_MINOR as c_int,
            name: context.name.as_ptr(),
            fops: &OPERATIONS.0,
            ..Default::default()
        });
        let mut device = KBox::new(
            Self {
                raw,
                context,
                registered: false,
            },
            GFP_KERNEL,
        )?;
        // SAFETY: The structure is never moved out of its box. Its name lives in the context,
        // which it holds.
        to_result(unsafe { bindings::misc_register(device.raw.get()) })?;
        device.registered = true;
        Ok(device.into())
    }
}

#[pinned_drop]
impl PinnedDrop for MiscDevice {
    fn drop(self: Pin<&mut Self>) {
        if self.registered {
            // SAFETY: By the invariant, it is registered.
            unsafe { bindings::misc_deregister(self.raw.get()) };
        }
    }
}

/// # Safety
///
/// Only for the kernel to call, as `open` of a [`MiscDevice`].
unsafe extern "C" fn open_misc(inode: *mut bindings::inode, file: *mut bindings::file) -> c_int {
    if !host::is_loaded() {
        return ENODEV.to_errno();
    }
    // SAFETY: `misc_open` has put the `miscdevice` of a `MiscDevice` into `private_data`, and holds
    // the lock that deregistering needs.
    unsafe {
        let raw = (*file).private_data.cast::<Opaque<bindings::miscdevice>>();
        open(&(*container_of!(raw, MiscDevice, raw)).context, inode, file)
    }
}
