// SPDX-License-Identifier: GPL-2.0

//! The table of an area's pages. It has two levels, so that an idle endpoint costs little.

use super::Area;
use crate::sys::heap::{self, NoMemory};
use core::{
    ptr::{self, NonNull},
    sync::atomic::{
        AtomicPtr, AtomicU32, AtomicUsize,
        Ordering::{AcqRel, Acquire, Relaxed},
    },
};
use kernel::{bindings, page::Page, page::PAGE_SIZE, prelude::*};

/// The first pages are used most, and need no leaf.
const DIRECT: usize = 16;
const LEAF_LEN: usize = 64;
const LEAVES: usize = (Area::MAX_SIZE as usize / PAGE_SIZE).div_ceil(LEAF_LEN);

type Leaf = [AtomicPtr<bindings::page>; LEAF_LEN];

static ALLOCATED: AtomicUsize = AtomicUsize::new(0);
static RESIDENT: AtomicUsize = AtomicUsize::new(0);

pub(crate) fn allocated_ever() -> usize {
    ALLOCATED.load(Relaxed)
}

pub(crate) fn resident_everywhere() -> usize {
    RESIDENT.load(Relaxed)
}

/// # Invariants
///
/// Each pointer is null or owned by the table. A leaf comes from a `KBox`, and stays until the
/// table is dropped.
#[derive(Default)]
pub(super) struct Pages {
    direct: [AtomicPtr<bindings::page>; DIRECT],
    leaves: [AtomicPtr<Leaf>; LEAVES],
    resident: AtomicUsize,
    /// No page has ever had this index or a higher one.
    high_watermark: AtomicU32,
}

impl Pages {
    pub(super) fn resident(&self) -> usize {
        self.resident.load(Relaxed)
    }

    pub(super) fn high_watermark(&self) -> u32 {
        self.high_watermark.load(Relaxed)
    }

    #[inline(always)]
    fn entry(&self, index: u32) -> Option<&AtomicPtr<bindings::page>> {
        if let Some(entry) = self.direct.get(index as usize) {
            return Some(entry);
        }
        let leaf = self.leaves.get(index as usize / LEAF_LEN)?.load(Acquire);
        // SAFETY: By the invariant, a leaf lasts as long as the table.
        unsafe { leaf.as_ref() }?.get(index as usize % LEAF_LEN)
    }

    #[inline(always)]
    pub(super) fn get(&self, index: u32) -> Option<NonNull<bindings::page>> {
        NonNull::new(self.entry(index)?.load(Acquire))
    }

    /// Puts a zeroed page at `index`, unless another sender does so first.
    #[cold]
    pub(super) fn populate(&self, index: u32) -> Result<(), NoMemory> {
        let leaf = self.leaves.get(index as usize / LEAF_LEN).ok_or(NoMemory)?;
        if self.entry(index).is_none() {
            let empty = [const { AtomicPtr::new(ptr::null_mut()) }; LEAF_LEN];
            let mut new: KBox<Leaf> = KBox::new(empty, heap::charged()).or(Err(NoMemory))?;
            if leaf
                .compare_exchange(ptr::null_mut(), &raw mut *new, AcqRel, Acquire)
                .is_ok()
            {
                KBox::leak(new);
            }
        }
        let entry = self.entry(index).ok_or(NoMemory)?;
        let page =
            Page::alloc_page(heap::charged() | __GFP_ZERO | __GFP_HIGHMEM).or(Err(NoMemory))?;
        if entry
            .compare_exchange(ptr::null_mut(), page.as_ptr(), AcqRel, Acquire)
            .is_ok()
        {
            core::mem::forget(page);
            self.high_watermark
                .fetch_max(index.wrapping_add(1), Relaxed);
            for count in [&self.resident, &RESIDENT, &ALLOCATED] {
                count.fetch_add(1, Relaxed);
            }
        }
        Ok(())
    }

    /// # Safety
    ///
    /// Nobody may be using a pointer to this page that `get` has returned.
    pub(super) unsafe fn free(&self, index: u32) {
        let page = self
            .entry(index)
            .map(|entry| entry.swap(ptr::null_mut(), Acquire));
        if let Some(page) = page.and_then(NonNull::new) {
            // SAFETY: The table owned this single page. A reference that user space has pinned
            // keeps it from being reused.
            unsafe { bindings::__free_pages(page.as_ptr(), 0) };
            for count in [&self.resident, &RESIDENT] {
                count.fetch_sub(1, Relaxed);
            }
        }
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        for index in 0..self.high_watermark() {
            // SAFETY: Nobody else has access to the table any more.
            unsafe { self.free(index) };
        }
        for leaf in self
            .leaves
            .iter_mut()
            .filter_map(|leaf| NonNull::new(*leaf.get_mut()))
        {
            // SAFETY: By the invariant, it comes from a `KBox` and is owned here.
            drop(unsafe { KBox::from_raw(leaf.as_ptr()) });
        }
    }
}
