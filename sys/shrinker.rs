// SPDX-License-Identifier: GPL-2.0

//! Giving pages back under memory pressure.

use super::area;
use core::ptr::NonNull;
use kernel::{bindings, prelude::*, sync::Arc};

pub(crate) trait Reclaim: Send + Sync {
    /// Looks at about `pages_to_scan` pages. Returns how many it looked at, and how many it freed.
    /// It runs inside allocations, so it must not wait for anyone who may be allocating.
    fn reclaim(&self, pages_to_scan: usize) -> (usize, usize);
}

/// # Invariants
///
/// `raw` is a registered shrinker, whose private data points into `_owner`.
pub(crate) struct Shrinker<T> {
    raw: NonNull<bindings::shrinker>,
    _owner: Arc<T>,
}

// SAFETY: A shrinker may be freed from any thread.
unsafe impl<T: Reclaim> Send for Shrinker<T> {}
// SAFETY: It has no methods that take `&self`.
unsafe impl<T: Reclaim> Sync for Shrinker<T> {}

impl<T: Reclaim> Shrinker<T> {
    pub(crate) fn register(owner: Arc<T>) -> Result<Self> {
        // SAFETY: The name is a format without conversions.
        let raw = unsafe { bindings::shrinker_alloc(0, c"android-binder".as_ptr().cast()) };
        let raw = NonNull::new(raw).ok_or(ENOMEM)?;
        // SAFETY: Nobody else uses the shrinker before it is registered.
        unsafe {
            (*raw.as_ptr()).count_objects = Some(count);
            (*raw.as_ptr()).scan_objects = Some(scan::<T>);
            (*raw.as_ptr()).private_data = Arc::as_ptr(&owner).cast_mut().cast();
            bindings::shrinker_register(raw.as_ptr());
        }
        Ok(Self { raw, _owner: owner })
    }
}

impl<T> Drop for Shrinker<T> {
    fn drop(&mut self) {
        // SAFETY: By the invariant, it is ours to free. That waits for running callbacks.
        unsafe { bindings::shrinker_free(self.raw.as_ptr()) }
    }
}

/// An upper bound: which pages are idle is only worked out by a scan.
extern "C" fn count(_: *mut bindings::shrinker, _: *mut bindings::shrink_control) -> c_ulong {
    area::resident_everywhere()
}

/// # Safety
///
/// Only for the kernel to call, as `scan_objects` of a `Shrinker<T>`.
unsafe extern "C" fn scan<T: Reclaim>(
    shrinker: *mut bindings::shrinker,
    control: *mut bindings::shrink_control,
) -> c_ulong {
    // SAFETY: The owner outlives the shrinker, and `control` is this call's alone.
    let (owner, control) = unsafe { (&*(*shrinker).private_data.cast::<T>(), &mut *control) };
    let (scanned, freed) = owner.reclaim(control.nr_to_scan);
    // The caller goes on until it has seen enough, so it must always see progress.
    control.nr_scanned = scanned.max(control.nr_to_scan);
    freed
}
