// SPDX-License-Identifier: GPL-2.0

//! The pages of a receive area.
//!
//! The driver owns them. Senders write through the kernel's own mapping and never touch the
//! receiver's address space; the receiver maps pages itself when it faults. Each area has its
//! own `address_space`, through which reclaim finds the mappings again.

mod pages;

pub(crate) use pages::{allocated_ever, resident_everywhere};

use super::{cgroup::Account, heap::NoMemory, user};
use core::{
    ops::Range,
    ptr::NonNull,
    sync::atomic::{
        AtomicU32,
        Ordering::{Acquire, Relaxed, Release},
    },
};
use kernel::{
    bindings, new_mutex,
    page::{PAGE_SHIFT, PAGE_SIZE},
    prelude::*,
    sync::{Mutex, MutexGuard},
    types::Opaque,
};
use pages::Pages;

const PAGE_BYTES: u32 = PAGE_SIZE as u32;
const RECLAIMING: u32 = 1 << 31;

/// # Invariants
///
/// `users` counts the [`Use`]s. Pages are removed only while `reclaim` is held, and `RECLAIMING`
/// is set in `users`, which happens only when there are none. A `Use` that finds the bit set
/// waits for the mutex, so no page is removed while a `Use` can reach it.
#[pin_data]
pub(crate) struct Area {
    users: AtomicU32,
    pages: Pages,
    /// The opener's. It pays for the pages, and for the endpoint's other tables.
    pub(crate) account: Account,
    #[pin]
    reclaim: Mutex<()>,
    #[pin]
    mapping: Opaque<bindings::address_space>,
}

// SAFETY: An `address_space` may be used from any thread.
unsafe impl Send for Area {}
// SAFETY: It has locks of its own.
unsafe impl Sync for Area {}

/// Keeps every page of the area in place.
struct Use<'a>(&'a Area);

impl Drop for Use<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.users.fetch_sub(1, Release);
    }
}

impl Area {
    pub(crate) const MAX_SIZE: u32 = 4 << 20;

    pub(crate) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            users: AtomicU32::new(0),
            pages: Pages::default(),
            account: Account::current(),
            reclaim <- new_mutex!((), "Area::reclaim"),
            // SAFETY: The slot is pinned and writable, and the function initialises all of it.
            mapping <- Opaque::ffi_init(|slot| unsafe { bindings::address_space_init_once(slot) }),
        })
    }

    pub(crate) fn resident(&self) -> usize {
        self.pages.resident()
    }

    /// How far into the area pages have ever reached, in pages.
    pub(crate) fn high_watermark(&self) -> u32 {
        self.pages.high_watermark()
    }

    #[inline(always)]
    fn start_using(&self) -> Use<'_> {
        if self.users.fetch_add(1, Acquire) & RECLAIMING != 0 {
            self.wait_for_reclaim();
        }
        Use(self)
    }

    #[cold]
    fn wait_for_reclaim(&self) {
        drop(self.reclaim.lock());
    }

    /// Gives a buffer its pages, zeroed if they are new, and access to them. May sleep.
    #[inline(always)]
    pub(crate) fn window(&self, start: u32, size: u32) -> Result<Window<'_>, NoMemory> {
        let window = Window {
            area: self.start_using(),
            start,
            size,
        };
        let last = start.wrapping_add(size).wrapping_sub(1);
        for index in start >> PAGE_SHIFT..(last >> PAGE_SHIFT).wrapping_add(1) {
            if self.pages.get(index).is_none() {
                self.account.charge(|| self.pages.populate(index))?;
            }
        }
        Ok(window)
    }

    /// Copies `len` bytes to a buffer of `size` at `start`, if that lies in one page that is present.
    /// This is the short way to what [`Self::window`] does. May sleep.
    #[inline(always)]
    pub(crate) fn copy_into_page(
        &self,
        start: u32,
        size: u32,
        len: u32,
        source: u64,
    ) -> Option<Result> {
        let within = start % PAGE_BYTES;
        if size > PAGE_BYTES.wrapping_sub(within) || len > size {
            return None;
        }
        let _use = self.start_using();
        let page = self.pages.get(start >> PAGE_SHIFT)?;
        // SAFETY: The `Use` keeps the page, and `len` bytes fit behind `within`.
        let missing = unsafe {
            with_mapped(page, within, |piece| {
                user::copy_in(piece, source, len as usize)
            })
        };
        Some((missing == 0).then_some(()).ok_or(EFAULT))
    }

    /// Zeroes `range` up to the first absent page; nothing was ever written behind that. May sleep.
    pub(crate) fn clear(&self, range: Range<u32>) {
        let size = range.end.saturating_sub(range.start);
        let window = Window {
            area: self.start_using(),
            start: range.start,
            size,
        };
        window.for_each_piece(0..size, |piece, len, _| {
            // SAFETY: The piece is writable for `len` bytes.
            unsafe { piece.write_bytes(0, len) };
            true
        });
    }

    /// Frees each page for which `is_idle` holds, unless the area is in use. Returns how many.
    pub(crate) fn try_reclaim(&self, is_idle: impl Fn(Range<u32>) -> bool) -> usize {
        self.reclaim
            .try_lock()
            .map_or(0, |lock| self.free_pages(lock, is_idle))
    }

    /// Frees every page, unless the area is in use. Waits for reclaim.
    pub(crate) fn release(&self) {
        self.free_pages(self.reclaim.lock(), |_| true);
    }

    fn free_pages(&self, _lock: MutexGuard<'_, ()>, is_idle: impl Fn(Range<u32>) -> bool) -> usize {
        if self.resident() == 0
            || self
                .users
                .compare_exchange(0, RECLAIMING, Acquire, Relaxed)
                .is_err()
        {
            return 0;
        }
        let before = self.resident();
        for index in 0..self.high_watermark() {
            let start = index << PAGE_SHIFT;
            if self.pages.get(index).is_some() && is_idle(start..start.wrapping_add(PAGE_BYTES)) {
                // SAFETY: The `address_space` is initialised. Only faults map pages, and they are
                // shut out like every other user, so nobody can reach the page afterwards.
                unsafe {
                    bindings::unmap_mapping_range(
                        self.mapping.get(),
                        start.into(),
                        PAGE_BYTES.into(),
                        1,
                    );
                    self.pages.free(index);
                }
            }
        }
        let freed = before.wrapping_sub(self.resident());
        self.users.fetch_and(!RECLAIMING, Release);
        freed
    }

    /// Makes this area's `address_space` that of `file`.
    ///
    /// # Safety
    ///
    /// `file` must be in the middle of being opened on `inode`, and the area must outlive it.
    pub(super) unsafe fn attach(&self, inode: *mut bindings::inode, file: *mut bindings::file) {
        let mapping = self.mapping.get();
        // SAFETY: Nobody else uses the file yet. The file keeps the inode alive, and once the file
        // is gone there are no mappings, so nothing follows `host`. A device's `a_ops` are static.
        unsafe {
            (*mapping).host = inode;
            (*mapping).a_ops = (*(*inode).i_mapping).a_ops;
            (*file).f_mapping = mapping;
        }
    }

    /// Maps the faulting page and the present ones behind it, so that one fault serves a whole
    /// buffer.
    ///
    /// # Safety
    ///
    /// Must be called from the fault handler of `vma`, which must be a `VM_MIXEDMAP` mapping of
    /// the file that this area is attached to. `index` must be the file offset of `address`.
    pub(super) unsafe fn fault(
        &self,
        vma: *mut bindings::vm_area_struct,
        address: usize,
        end: usize,
        index: usize,
    ) -> Result {
        let _use = self.start_using();
        let first = u32::try_from(index).or(Err(EFAULT))?;
        let mut results = (first..u32::MAX)
            .zip((address..end).step_by(PAGE_SIZE))
            .map(|(index, address)| {
                let page = self.pages.get(index).ok_or(EFAULT)?;
                // SAFETY: The caller has the mapping locked, the address is in it, and the page is a
                // single one from the page allocator. The mapping takes a reference of its own.
                kernel::error::to_result(unsafe {
                    bindings::vm_insert_page(vma, address, page.as_ptr())
                })
            });
        match results.next().ok_or(EFAULT)? {
            Ok(()) => drop(results.find(Result::is_err)),
            // Another thread was faster.
            Err(error) if error == EBUSY => (),
            Err(error) => return Err(error),
        }
        Ok(())
    }
}

/// # Safety
///
/// `page` must stay allocated during the call, and `offset` must be within it.
#[inline(always)]
unsafe fn with_mapped<T>(
    page: NonNull<bindings::page>,
    offset: u32,
    access: impl FnOnce(*mut u8) -> T,
) -> T {
    // SAFETY: The caller vouches for both. A local mapping may be held across a fault. Without
    // high memory it is the direct mapping, and there is nothing to undo.
    unsafe {
        let address = bindings::kmap_local_page(page.as_ptr());
        let result = access(address.cast::<u8>().add(offset as usize));
        if cfg!(CONFIG_HIGHMEM) {
            bindings::kunmap_local(address);
        }
        result
    }
}

/// Write access to one buffer. Offsets are within it, and nothing outside it is ever written.
pub(crate) struct Window<'a> {
    area: Use<'a>,
    start: u32,
    size: u32,
}

impl Window<'_> {
    /// Calls `write` for each page's piece of `part`, with the piece's length and its offset in
    /// `part`, for as long as that succeeds. Returns whether all of `part` was written.
    ///
    /// User space can only read these pages, and the driver makes no reference to their bytes.
    #[inline(always)]
    fn for_each_piece(
        &self,
        part: Range<u32>,
        mut write: impl FnMut(*mut u8, usize, u32) -> bool,
    ) -> bool {
        if part.end > self.size {
            return false;
        }
        let mut position = part.start;
        while position < part.end {
            let offset = self.start.wrapping_add(position);
            let Some(page) = self.area.0.pages.get(offset >> PAGE_SHIFT) else {
                return false;
            };
            let within = offset % PAGE_BYTES;
            let len = PAGE_BYTES
                .wrapping_sub(within)
                .min(part.end.wrapping_sub(position));
            let done = position.wrapping_sub(part.start);
            // SAFETY: The `Use` keeps the page, and `within` is within it.
            let written =
                unsafe { with_mapped(page, within, |piece| write(piece, len as usize, done)) };
            if !written {
                return false;
            }
            position = position.wrapping_add(len);
        }
        true
    }

    #[inline(always)]
    pub(crate) fn copy_from_user(&self, part: Range<u32>, source: u64) -> Result {
        let copied = self.for_each_piece(part, |piece, len, done| {
            // SAFETY: The piece is writable for `len` bytes.
            unsafe { user::copy_in(piece, source.wrapping_add(done.into()), len) == 0 }
        });
        copied.then_some(()).ok_or(EFAULT)
    }

    pub(crate) fn write(&self, offset: u32, bytes: &[u8]) {
        let Some(end) = u32::try_from(bytes.len())
            .ok()
            .and_then(|len| offset.checked_add(len))
        else {
            return;
        };
        self.for_each_piece(offset..end, |piece, len, done| {
            // SAFETY: The piece is writable for `len` bytes. The part is as long as `bytes`, so
            // they have `len` more from `done` on.
            unsafe { piece.copy_from_nonoverlapping(bytes.as_ptr().add(done as usize), len) };
            true
        });
    }
}
