// SPDX-License-Identifier: GPL-2.0

//! Reports on the generic netlink family `binder` (DBG-3).

use super::{glue, Name};
use crate::{debug::Record, transaction::Kind};
use core::sync::atomic::{AtomicBool, Ordering::SeqCst};
use kernel::{error::to_result, prelude::*};

static TAKEN: AtomicBool = AtomicBool::new(false);

/// # Invariants
///
/// The family is registered, and this is the only value of its type.
pub(crate) struct Family(());

impl Family {
    /// Succeeds only once.
    pub(crate) fn register() -> Result<Self> {
        if TAKEN.swap(true, SeqCst) {
            return Err(EBUSY);
        }
        // SAFETY: The family is not registered yet.
        to_result(unsafe { glue::rust_binder_netlink_register() }).and(Ok(Self(())))
    }

    /// Does nothing if nobody listens. May sleep.
    pub(crate) fn report(&self, context: &Name, record: &Record, error: u32) {
        let report = glue::rust_binder_report {
            context: context.as_ptr(),
            error,
            from_pid: record.from_pid,
            from_tid: record.from_tid,
            to_pid: record.to_pid,
            to_tid: record.to_tid,
            flags: record.flags.0,
            code: record.code,
            data_size: record.data_size,
            is_reply: record.kind == Kind::Reply,
        };
        // SAFETY: By the invariant the family is registered, and the name ends in a zero.
        unsafe { glue::rust_binder_netlink_send(&report) }
    }
}

impl Drop for Family {
    fn drop(&mut self) {
        // SAFETY: By the invariant, it is registered.
        unsafe { glue::rust_binder_netlink_unregister() }
    }
}
