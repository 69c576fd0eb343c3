// SPDX-License-Identifier: GPL-2.0

//! The heap, as the kernel-free rules see it. The host tests supply their own copy of this seam.
//!
//! Everything is charged to a memory cgroup (see `cgroup`), and failure is silent.

mod allocator;

use allocator::BySize;
use core::{
    any::Any,
    mem::{self, ManuallyDrop},
    ops::{Deref, DerefMut},
};
use kernel::{alloc::Flags, bindings, prelude::*};

/// These fail rather than call the OOM killer: the cgroup that pays is often not the one that asks.
/// Only vmalloc's page tables, which are not charged, ignore that.
pub(crate) fn charged() -> Flags {
    // SAFETY: `Flags` holds only the `u32` of a `gfp_t`, and this is a valid one.
    let may_fail = unsafe { mem::transmute::<u32, Flags>(1 << bindings::___GFP_RETRY_MAYFAIL_BIT) };
    GFP_KERNEL_ACCOUNT | __GFP_NOWARN | may_fail
}

pub(crate) struct NoMemory;

impl From<NoMemory> for Error {
    fn from(_: NoMemory) -> Self {
        ENOMEM
    }
}

pub(crate) type Erased = KBox<dyn Any>;

pub(crate) fn erase<T: Any>(value: T) -> Result<Erased, NoMemory> {
    match KBox::new(value, charged()) {
        Ok(boxed) => Ok(boxed),
        Err(_) => Err(NoMemory),
    }
}

/// A vector. One of at most a page may be dropped under a spinlock; a larger one may sleep.
pub(crate) struct Array<T>(ManuallyDrop<Vec<T, BySize>>);

impl<T> Array<T> {
    pub(crate) const fn new() -> Self {
        Self(ManuallyDrop::new(Vec::new()))
    }

    pub(crate) fn with_capacity(capacity: usize) -> Result<Self, NoMemory> {
        let vector = Vec::with_capacity(capacity, charged()).map_err(|_| NoMemory)?;
        Ok(Self(ManuallyDrop::new(vector)))
    }

    #[inline(always)]
    pub(crate) fn capacity(&self) -> usize {
        self.0.capacity()
    }

    /// May sleep.
    pub(crate) fn push(&mut self, value: T) -> Result<(), NoMemory> {
        self.0.push(value, charged()).map_err(|_| NoMemory)
    }

    #[inline(always)]
    pub(crate) fn push_within_capacity(&mut self, value: T) -> Result<(), T> {
        self.0.push_within_capacity(value).map_err(|full| full.0)
    }

    #[inline(always)]
    pub(crate) fn pop(&mut self) -> Option<T> {
        self.0.pop()
    }

    /// Removes every element, front first, and keeps the memory.
    pub(crate) fn drain(&mut self) -> impl Iterator<Item = T> + '_ {
        self.0.drain_all()
    }

    #[inline(never)]
    fn free(&mut self) {
        drop(mem::take(&mut *self.0));
    }
}

impl Array<u8> {
    /// May sleep.
    pub(crate) fn fill_with_zeros(&mut self, len: usize) -> Result<&mut [u8], NoMemory> {
        self.0.resize(len, 0, charged()).map_err(|_| NoMemory)?;
        Ok(self)
    }
}

impl<T> Default for Array<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Drop for Array<T> {
    /// The vector itself would call the allocator even when it owns no memory.
    #[inline(always)]
    fn drop(&mut self) {
        if self.capacity() != 0 {
            self.free();
        }
    }
}

impl<T> Deref for Array<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T> DerefMut for Array<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}
