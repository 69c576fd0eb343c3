// SPDX-License-Identifier: GPL-2.0

//! The VFS side of binderfs: its type and superblocks. `crate::binderfs` says what they hold.

mod inode;
mod pids;

pub(crate) use inode::{Content, Directory};

use super::{glue, status, text::Printer, Table};
use crate::binderfs::{Mount, Template};
use core::{
    mem::{self, ManuallyDrop},
    ptr,
    sync::atomic::{
        AtomicPtr, AtomicU32,
        Ordering::{Acquire, Relaxed, Release},
    },
};
use kernel::{
    bindings, error::to_result, page::PAGE_SHIFT, page::PAGE_SIZE, prelude::*, sync::Arc,
};

const MAGIC: usize = 0x6c6f_6f70;

/// Minor numbers have this many values.
pub(crate) const MINORS: u32 = 1 << bindings::MINORBITS;

static TEMPLATE: AtomicPtr<Template> = AtomicPtr::new(ptr::null_mut());
static MAJOR: AtomicU32 = AtomicU32::new(0);

/// The filesystem type, and the device numbers of its devices. It must be dropped only when the
/// module is unloaded, which no mount allows.
///
/// # Invariants
///
/// `TEMPLATE` points into `_template`, and `MAJOR` is reserved. There is at most one.
pub(crate) struct Registration {
    _template: KBox<Template>,
    registered: bool,
}

impl Registration {
    pub(crate) fn new(template: Template) -> Result<Self> {
        let (template, mut first) = (KBox::new(template, GFP_KERNEL)?, 0);
        // SAFETY: `first` is writable, and the name is static.
        to_result(unsafe {
            bindings::alloc_chrdev_region(&mut first, 0, MINORS, c"binder".as_ptr().cast())
        })?;
        MAJOR.store(first >> bindings::MINORBITS, Relaxed);
        TEMPLATE.store((&raw const *template).cast_mut(), Release);
        let mut this = Self {
            _template: template,
            registered: false,
        };
        // SAFETY: The type is complete, and registering it twice only fails.
        to_result(unsafe { bindings::register_filesystem(&raw mut glue::rust_binder_fs_type) })?;
        this.registered = true;
        Ok(this)
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        // SAFETY: Both were registered by `new`. No mount is left, so no minor is in use.
        unsafe {
            if self.registered {
                bindings::unregister_filesystem(&raw mut glue::rust_binder_fs_type);
            }
            bindings::unregister_chrdev_region(MAJOR.load(Relaxed) << bindings::MINORBITS, MINORS);
        }
        TEMPLATE.store(ptr::null_mut(), Release);
    }
}

/// A minor number, which is free again when this is dropped.
pub(crate) struct Minor(u32);

impl Minor {
    /// The lowest free one from `lowest` on.
    pub(crate) fn new(lowest: u32) -> Result<Self> {
        let (minors, flags) = (&raw mut glue::rust_binder_fs_minors, bindings::GFP_KERNEL);
        // SAFETY: The allocator is static, and does its own locking.
        let minor = unsafe { bindings::ida_alloc_range(minors, lowest, MINORS - 1, flags) };
        to_result(minor).and(Ok(Self(minor.unsigned_abs())))
    }

    /// Major and minor.
    pub(crate) fn numbers(&self) -> [u32; 2] {
        [MAJOR.load(Relaxed), self.0]
    }
}

impl Drop for Minor {
    fn drop(&mut self) {
        // SAFETY: The number came from this allocator.
        unsafe { bindings::ida_free(&raw mut glue::rust_binder_fs_minors, self.0) }
    }
}

/// # Safety
///
/// `sb` must have been filled successfully, and must outlive the result.
unsafe fn mount_of(sb: *mut bindings::super_block) -> ManuallyDrop<Arc<Mount>> {
    // SAFETY: Filling has stored a reference there.
    ManuallyDrop::new(unsafe { Arc::from_raw((*sb).s_fs_info.cast()) })
}

/// # Safety
///
/// `sb` must be a new superblock of this type.
#[no_mangle]
unsafe extern "C" fn rust_binder_fs_fill(
    sb: *mut bindings::super_block,
    max: u32,
    global_stats: bool,
) -> c_int {
    static OPERATIONS: Table<bindings::super_operations> = Table(bindings::super_operations {
        evict_inode: Some(inode::evict),
        statfs: Some(bindings::simple_statfs),
        show_options: Some(show_options),
        // SAFETY: Every field is a pointer that may be null.
        ..unsafe { mem::zeroed() }
    });

    let fill = || {
        // SAFETY: Mounting pins the module, and so the registration.
        let template = unsafe { TEMPLATE.load(Acquire).as_ref() }.ok_or(ENODEV)?;
        // SAFETY: The superblock is alive, and its namespace never changes.
        let of_host = unsafe { (*sb).s_user_ns } == &raw mut bindings::init_user_ns;
        let mount = Mount::new(template, max, global_stats, of_host)?;
        // SAFETY: Nobody else uses the superblock yet. Whether or not filling succeeds, killing it
        // frees its files and hands the reference to `rust_binder_fs_free`.
        let root = unsafe {
            ((*sb).s_blocksize, (*sb).s_blocksize_bits) = (PAGE_SIZE, PAGE_SHIFT as u8);
            ((*sb).s_magic, (*sb).s_time_gran, (*sb).s_op) = (MAGIC, 1, &OPERATIONS.0);
            (*sb).s_fs_info = Arc::into_raw(mount.clone()).cast_mut().cast();
            Directory::make_root(sb)?
        };
        Mount::populate(&mount, template, &root)
    };
    status(fill())
}

/// # Safety
///
/// `sb` must be a mounted superblock of this type.
#[no_mangle]
unsafe extern "C" fn rust_binder_fs_reconfigure(
    sb: *mut bindings::super_block,
    max: u32,
    global_stats: bool,
) -> c_int {
    // SAFETY: The caller vouches for it.
    status(unsafe { mount_of(sb) }.reconfigure(max, global_stats))
}

/// # Safety
///
/// `mount` must be the `s_fs_info` of a superblock of this type that has been killed.
#[no_mangle]
unsafe extern "C" fn rust_binder_fs_free(mount: *mut c_void) {
    if !mount.is_null() {
        // SAFETY: It is the reference that filling has stored.
        drop(unsafe { Arc::<Mount>::from_raw(mount.cast()) });
    }
}

/// # Safety
///
/// Only for the kernel to call, as `show_options` of a binderfs superblock.
unsafe extern "C" fn show_options(
    file: *mut bindings::seq_file,
    root: *mut bindings::dentry,
) -> c_int {
    // SAFETY: The filesystem is mounted. The printer ends with this function.
    unsafe { mount_of((*root).d_sb).show_options(&mut Printer::new(file)) };
    0
}
