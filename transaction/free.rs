// SPDX-License-Identifier: GPL-2.0

//! The end of a message: its buffer, and all that it holds, are given back.

use super::{attachment, message::Files, Kind, Message, MessageKey, Stage};
use crate::{
    allocator::Allocator,
    defs::{br, Flags, Strength},
    node::Node,
    process::{Locked, Process},
    store::Key,
    sys::{file::DeviceFile, task},
    thread::Current,
};
use core::{iter, mem};

/// `BC_FREE_BUFFER` (BUF-5). Hands the lock back, if there was no need to drop it.
#[inline(always)]
pub(crate) fn free_delivered<'a>(
    thread: &mut Current<'_>,
    mut state: Locked<'a>,
    address: u64,
) -> Option<Locked<'a>> {
    let offset = u32::try_from(address.wrapping_sub(state.mapping.base)).ok();
    let found = offset.and_then(|offset| state.items.messages.find(offset));
    let Some((key, buffer)) = found.filter(|(_, buffer)| buffer.message.stage == Stage::Delivered)
    else {
        return Some(state);
    };
    let message = &buffer.message;
    if message.attachments.capacity() != 0 || message.call.flags.has(Flags::CLEAR_BUF) {
        thread.must_return |= free(state, key, Some(thread.file));
        return None;
    }
    if let Some(node) = message.node {
        let had_the_turn = message.kind == Kind::Oneway;
        state.leave_node(node, had_the_turn);
    }
    // It owns nothing any more, and not looking makes the common case shorter.
    mem::forget(state.items.messages.free(key));
    Some(state)
}

impl Locked<'_> {
    #[inline(always)]
    fn leave_node(&mut self, node: Key<Node>, had_the_turn: bool) {
        if had_the_turn {
            self.release_next_oneway(node);
        }
        self.release_node(node, Strength::Strong);
    }
}

/// Drops a message that has been taken off its queue and will never be read.
pub(crate) fn discard_unread(mut state: Locked<'_>, key: MessageKey) {
    let caller = state
        .items
        .messages
        .get_mut(key)
        .and_then(|buffer| buffer.message.caller.take());
    state.finish_incoming();
    free(state, key, None);
    if let Some(caller) = caller {
        caller.fail(br::DEAD_REPLY);
    }
}

/// Frees a message that is in no queue, and drops the lock. `closer` is the file of the ioctl
/// that frees a delivered buffer. Returns whether descriptors were closed.
#[inline(never)]
pub(super) fn free(mut state: Locked<'_>, key: MessageKey, closer: Option<DeviceFile<'_>>) -> bool {
    let process = state.process();
    let Some(buffer) = state.items.messages.get_mut(key) else {
        return false;
    };
    let to_clear = buffer
        .message
        .call
        .flags
        .has(Flags::CLEAR_BUF)
        .then(|| buffer.range());
    let message = &mut buffer.message;
    let stage = mem::replace(&mut message.stage, Stage::Freeing);
    let had_the_turn =
        message.kind == Kind::Oneway && !matches!(stage, Stage::Filling | Stage::HeldBack);
    let attachments = mem::take(&mut message.attachments);
    if let Some(node) = message.node.take() {
        state.leave_node(node, had_the_turn);
    }
    drop(state);

    // This needs other locks, or time. The range stays reserved meanwhile.
    let closed = attachment::undo(process, attachments, closer);
    if let Some(range) = to_clear {
        process.area.clear(range);
    }
    process.lock().items.messages.free(key);
    closed
}

/// Zeroes the buffers that asked for it (BUF-6), before a released endpoint's pages are freed.
pub(crate) fn clear_secrets(process: &Process, messages: &Allocator<Message>) {
    let buffers = messages.buffers();
    for key in iter::successors(buffers.next(None), |&key| buffers.next(Some(key))) {
        if let Some(secret) = buffers
            .get(key)
            .filter(|buffer| buffer.message.call.flags.has(Flags::CLEAR_BUF))
        {
            process.area.clear(secret.range());
        }
        task::yield_if_needed();
    }
}

/// Lets go of the files in unread messages, once the endpoint's mapping is gone.
///
/// One of them may be the endpoint's own file, or lead back to it. Such a cycle would keep the
/// endpoint from ever being released, however its process ended.
pub(crate) fn drop_queued_files(process: &Process) {
    let mut last = None;
    let mut next = || {
        let messages = &mut process.lock().items.messages;
        let (key, buffer) = messages.after(last)?;
        last = Some(buffer.offset());
        let message = &mut messages.get_mut(key)?.message;
        let unread = matches!(message.stage, Stage::Queued | Stage::HeldBack);
        Some((unread && message.files == Files::Attached).then(|| {
            message.files = Files::Lost;
            mem::take(&mut message.attachments)
        }))
    };
    while let Some(attachments) = next() {
        if let Some(attachments) = attachments {
            attachment::undo(process, attachments, None);
        }
        task::yield_if_needed();
    }
}
