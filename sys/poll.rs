// SPDX-License-Identifier: GPL-2.0

//! The wait queue for poll.

use core::mem::MaybeUninit;
use kernel::{bindings, prelude::*, task::TASK_INTERRUPTIBLE, types::Opaque};

/// Unlike the `kernel` crate's `PollCondVar`, this needs no RCU grace period to go away:
/// `sys::device` registers pollers only with a queue that outlives their file.
#[pin_data]
pub(crate) struct Pollers {
    #[pin]
    pub(super) head: Opaque<bindings::wait_queue_head>,
}

// SAFETY: A wait queue may be used from any thread.
unsafe impl Send for Pollers {}
// SAFETY: It has a lock of its own.
unsafe impl Sync for Pollers {}

impl Pollers {
    pub(crate) fn new() -> impl PinInit<Self> {
        static mut CLASS: MaybeUninit<bindings::lock_class_key> = MaybeUninit::zeroed();

        pin_init!(Self {
            // SAFETY: The slot is pinned and writable. The name and the class are static, and
            // only lockdep touches the class.
            head <- Opaque::ffi_init(|slot| unsafe {
                bindings::__init_waitqueue_head(slot, c"Pollers".as_ptr().cast(), (&raw mut CLASS).cast())
            }),
        })
    }

    pub(crate) fn wake(&self) {
        // SAFETY: The queue is initialised.
        unsafe {
            bindings::__wake_up(
                self.head.get(),
                TASK_INTERRUPTIBLE as c_uint,
                0,
                core::ptr::null_mut(),
            )
        };
    }
}
