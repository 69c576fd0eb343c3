// SPDX-License-Identifier: GPL-2.0

//! The trace events of `events.h`. While one is off, it costs a single no-op instruction.

use super::{status, task::Scheduled, ShortText};
use crate::{
    debug::Record,
    defs::{self, bc, br},
    id::Id,
    store::widen,
    thread::priority::Priority,
    transaction::{layout::Layout, Kind},
};
use kernel::prelude::*;

/// Fires an event. Its arguments are evaluated only if it is on.
macro_rules! fire {
    ($event:ident($($value:expr => $type:ty),*) $(where $name:ident = $prepared:expr)?) => {
        kernel::macros::paste! {{
            #[allow(improper_ctypes)]
            extern "C" {
                static mut [<__tracepoint_ $event>]: kernel::bindings::tracepoint;
                fn [<rust_do_trace_ $event>]($(_: $type),*);
            }
            #[cfg(CONFIG_TRACEPOINTS)]
            // SAFETY: A tracepoint's key may be tested at any time.
            if unsafe {
                kernel::jump_label::static_branch_unlikely!([<__tracepoint_ $event>], kernel::bindings::tracepoint, key)
            } {
                $(let $name = $prepared;)?
                // SAFETY: The types are those in `events.h`. The only pointers are to text, and
                // come with its length.
                unsafe { [<rust_do_trace_ $event>]($($value),*) };
            }
        }}
    };
}

fn int(value: u32) -> c_int {
    value as c_int
}

#[cold]
fn name_of(word: u32, prefix: &str, set: &[(u32, &str)]) -> ShortText {
    match set
        .iter()
        .find(|(known, _)| defs::number_of(*known) == defs::number_of(word))
    {
        Some((_, name)) => ShortText::new(format_args!("{prefix}{name}")),
        None => ShortText::new(format_args!("unknown")),
    }
}

#[inline(always)]
pub(crate) fn ioctl(request: u32, argument: u64) {
    fire!(binder_ioctl(request => c_uint, argument as c_ulong => c_ulong));
}

#[inline(always)]
pub(crate) fn ioctl_done(result: Result) {
    fire!(binder_ioctl_done(status(result) => c_int));
}

#[inline(always)]
pub(crate) fn write_done(result: Result) {
    fire!(binder_write_done(status(result) => c_int));
}

#[inline(always)]
pub(crate) fn read_done(result: Result) {
    fire!(binder_read_done(status(result) => c_int));
}

#[inline(always)]
pub(crate) fn command(word: u32) {
    fire!(binder_command(word => u32, name.bytes.as_ptr() => *const u8, name.len => usize)
        where name = name_of(word, "BC_", bc::ALL));
}

#[inline(always)]
pub(crate) fn returned(word: u32) {
    fire!(binder_return(word => u32, name.bytes.as_ptr() => *const u8, name.len => usize)
        where name = name_of(word, "BR_", br::ALL));
}

#[inline(always)]
pub(crate) fn wait_for_work(eligible: bool, in_call: bool, has_private_work: bool) {
    fire!(binder_wait_for_work(eligible => bool, in_call => bool, has_private_work => bool));
}

#[inline(always)]
pub(crate) fn transaction(record: &Record) {
    fire!(binder_transaction(
        int(record.id.short()) => c_int,
        int(record.node) => c_int,
        record.to_pid => c_int,
        record.to_tid => c_int,
        record.kind == Kind::Reply => bool,
        record.code => u32,
        record.flags.0 => u32
    ));
}

#[inline(always)]
pub(crate) fn transaction_received(id: Id) {
    fire!(binder_transaction_received(int(id.short()) => c_int));
}

#[inline(always)]
pub(crate) fn transaction_alloc_buf(id: Id, layout: &Layout) {
    fire!(binder_transaction_alloc_buf(
        int(id.short()) => c_int,
        widen(layout.data_size()) => usize,
        widen(layout.offsets_size()) => usize,
        widen(layout.trailer_size()) => usize
    ));
}

#[inline(always)]
pub(crate) fn transaction_fd_send(id: Id, fd: u32, offset: u32) {
    fire!(binder_transaction_fd_send(int(id.short()) => c_int, int(fd) => c_int, widen(offset) => usize));
}

#[inline(always)]
pub(crate) fn transaction_fd_recv(id: Id, fd: u32, offset: u32) {
    fire!(binder_transaction_fd_recv(int(id.short()) => c_int, int(fd) => c_int, widen(offset) => usize));
}

#[inline(always)]
pub(crate) fn set_priority(task: Scheduled<'_>, old: Priority, new: Priority, desired: Priority) {
    fire!(binder_set_priority(
        task.pid() => c_int,
        task.tid() => c_int,
        old.level().into() => u32,
        new.level().into() => u32,
        desired.level().into() => u32
    ));
}
