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
    AtOnce = 1,
    /// Ahead of whatever ends the wait for the reply.
    WithReply = 2,
    /// Ahead of the next work, or instead of an interruption.
    WithNextWork = 4,
}

#[derive(Default)]
pub(crate) struct Inbox {
    pub(crate) queue: Queue,
    /// The completion of the message being sent. It is promised before the message leaves and
    /// joins the queue when the inbox is next used, which saves taking the lock in between.
    pub(crate) promised: Option<Completion>,
    /// One bit for each kind of [`Completion`] that has come since the queue was last empty.
    /// Any other item counts as `AtOnce`.
    seen: u8,
}

impl Inbox {
    #[inline(always)]
    pub(crate) fn keep_promise(&mut self) {
        if let Some(completion) = self.promised {
            self.promised = None;
            self.queue.push_completion();
            self.seen |= completion as u8;
        }
    }

    /// Takes the promise back, even if something that arrived meanwhile has caused it to be kept.
    pub(crate) fn break_promise(&mut self, items: &mut Items) {
        if self.promised.take().is_none() {
            self.queue.withdraw_completion(items);
        }
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, items: &mut Items, item: Item, owner: Key<Thread>) -> Option<()> {
        self.keep_promise();
        self.seen |= Completion::AtOnce as u8;
        self.queue.push(items, item, Some(owner))
    }

    #[inline(always)]
    pub(super) fn pop(&mut self, items: &mut Items) -> Option<Next> {
        if self.queue.len() <= 1 {
            self.seen = 0;
        }
        self.queue.pop(items)
    }

    /// Whether there is something that ends a wait. Leaves a promise aside.
    #[inline(always)]
    pub(super) fn is_urgent(&self) -> bool {
        self.seen & Completion::AtOnce as u8 != 0
    }

    /// Whether a completion is deferred only for as long as the thread can wait.
    pub(super) fn is_lingering(&self) -> bool {
        self.seen & Completion::WithNextWork as u8 != 0
    }
}
