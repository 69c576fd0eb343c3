// SPDX-License-Identifier: GPL-2.0

//! A thread's private queue, and whether what is in it ends a wait (TXN-1, TXN-9).

use super::Thread;
use crate::{
    process::queue::{Item, Items, Next, Queue},
    store::Key,
};

/// When the sender of a message hears that it has gone.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Completion {
    AtOnce,
    /// Ahead of whatever ends the wait for the reply.
    WithReply,
    /// Ahead of the next work, or instead of an interruption.
    WithNextWork,
}

#[derive(Default)]
pub(crate) struct Inbox {
    pub(crate) queue: Queue,
    /// The completion of the message being sent. It is promised before the message leaves and
    /// joins the queue when the inbox is next used, which saves taking the lock in between.
    pub(crate) promised: Option<Completion>,
    /// Something undeferred has come since the queue was last empty.
    urgent: bool,
    /// The same, for a completion that is deferred only while the thread can wait.
    lingering: bool,
}

impl Inbox {
    #[inline(always)]
    pub(crate) fn keep_promise(&mut self) {
        if let Some(completion) = self.promised.take() {
            self.queue.push_completion();
            self.urgent |= completion == Completion::AtOnce;
            self.lingering |= completion == Completion::WithNextWork;
        }
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, items: &mut Items, item: Item, owner: Key<Thread>) -> Option<()> {
        self.keep_promise();
        self.urgent = true;
        self.queue.push(items, item, Some(owner))
    }

    #[inline(always)]
    pub(super) fn pop(&mut self, items: &mut Items) -> Option<Next> {
        let next = self.queue.pop(items);
        if self.queue.is_empty() {
            (self.urgent, self.lingering) = (false, false);
        }
        next
    }

    #[inline(always)]
    pub(super) fn is_urgent(&mut self) -> bool {
        self.keep_promise();
        self.urgent
    }

    pub(super) fn is_lingering(&self) -> bool {
        self.lingering
    }
}
