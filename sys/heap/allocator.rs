// SPDX-License-Identifier: GPL-2.0

//! The allocator of arrays, whose sizes user space can choose.

use core::{
    alloc::Layout,
    ptr::{self, NonNull},
};
use kernel::{
    alloc::{
        allocator::{Kmalloc, Vmalloc},
        AllocError, Allocator, Flags, NumaNode,
    },
    page::PAGE_SIZE,
};

/// `Kmalloc` up to a page, and `Vmalloc` beyond. With our flags `KVmalloc` would compact memory
/// for a contiguous block, and keep the caller waiting, before it tried the second.
pub(super) struct BySize;

fn is_large(layout: Layout) -> bool {
    layout.size() > PAGE_SIZE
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
        match old {
            Some(old) if is_large(layout) != is_large(old_layout) => {
                let new = Self::alloc(layout, flags, node)?;
                let kept = layout.size().min(old_layout.size());
                // SAFETY: The two blocks are distinct, and each has at least this size. The
                // caller gives the old one up.
                unsafe {
                    ptr::copy_nonoverlapping(old.as_ptr(), new.as_ptr().cast(), kept);
                    Self::free(old, old_layout);
                }
                Ok(new)
            }
            // SAFETY: The caller's promises carry over, and any old block is this allocator's.
            _ if is_large(layout) => unsafe {
                Vmalloc::realloc(old, layout, old_layout, flags, node)
            },
            // SAFETY: Likewise.
            _ => unsafe { Kmalloc::realloc(old, layout, old_layout, flags, node) },
        }
    }

    #[inline]
    unsafe fn free(block: NonNull<u8>, layout: Layout) {
        // SAFETY: The caller vouches for the block and its layout, which names its allocator.
        unsafe {
            if is_large(layout) {
                Vmalloc::free(block, layout);
            } else {
                Kmalloc::free(block, layout);
            }
        }
    }
}
