// SPDX-License-Identifier: GPL-2.0

//! The allocator of arrays, whose sizes user space can choose.

use crate::sys::glue;
use core::{
    alloc::Layout,
    mem,
    ptr::{self, NonNull},
};
use kernel::{
    alloc::{allocator::Kmalloc, AllocError, Allocator, Flags, NumaNode},
    bindings,
    page::PAGE_SIZE,
};

/// kmalloc up to a page, and vmalloc beyond. With our flags `KVmalloc` would compact memory for a
/// contiguous block, and keep the caller waiting, before it tried the second.
pub(super) struct BySize;

fn is_large(layout: Layout) -> bool {
    layout.size() > PAGE_SIZE
}

/// Not the crate's `Vmalloc`: with inlined helpers that needs a symbol that 6.18 does not export.
fn vmalloc(layout: Layout, flags: Flags) -> Result<NonNull<[u8]>, AllocError> {
    if layout.align() > PAGE_SIZE {
        return Err(AllocError);
    }
    // SAFETY: `Flags` holds only the `u32` of a `gfp_t`. Any size may be asked for.
    let block =
        unsafe { glue::rust_binder_vmalloc(layout.size(), mem::transmute::<Flags, u32>(flags)) };
    let block = NonNull::new(block.cast()).ok_or(AllocError)?;
    Ok(NonNull::slice_from_raw_parts(block, layout.size()))
}

// SAFETY: Each block comes from one of two allocators, and goes back to the one that its size
// names.
unsafe impl Allocator for BySize {
    const MIN_ALIGN: usize = Kmalloc::MIN_ALIGN;

    #[inline]
    unsafe fn realloc(
        old: Option<NonNull<u8>>,
        layout: Layout,
        old_layout: Layout,
        flags: Flags,
        node: NumaNode,
    ) -> Result<NonNull<[u8]>, AllocError> {
        let new = match (is_large(old_layout), is_large(layout)) {
            (false, false) => {
                // SAFETY: The caller's promises carry over, and any old block is `Kmalloc`'s.
                return unsafe { Kmalloc::realloc(old, layout, old_layout, flags, node) };
            }
            (true, false) => Kmalloc::alloc(layout, flags, node)?,
            (_, true) => vmalloc(layout, flags)?,
        };
        if let Some(old) = old {
            let kept = layout.size().min(old_layout.size());
            // SAFETY: The two blocks are distinct, and each has at least this size. The caller
            // gives the old one up.
            unsafe {
                ptr::copy_nonoverlapping(old.as_ptr(), new.as_ptr().cast(), kept);
                Self::free(old, old_layout);
            }
        }
        Ok(new)
    }

    #[inline]
    unsafe fn free(block: NonNull<u8>, layout: Layout) {
        // SAFETY: The caller vouches for the block and its layout, which names its allocator.
        unsafe {
            if is_large(layout) {
                bindings::kvfree(block.as_ptr().cast());
            } else {
                Kmalloc::free(block, layout);
            }
        }
    }
}
