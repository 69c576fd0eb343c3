// SPDX-License-Identifier: GPL-2.0

//! Queueing a filled buffer for the thread that is to read it (WORK-3 to WORK-5, ONE-1, ONE-6).

use super::{free, reserve::Reserved, Failure, Kind, MessageKey, Stage};
use crate::{
    defs::Flags,
    node::Node,
    process::{
        queue::{Item, Work},
        Locked, State,
    },
    store::{index, Branch, Key, Slab, Tree},
    thread::{
        calls::{Caller, Waiter},
        lend::{self, Wish},
        Thread,
    },
};
use core::mem::{self, ManuallyDrop};

/// What was unusual about a oneway that has been queued.
pub(super) struct Queued {
    pub(super) suspect: bool,
    pub(super) frozen: bool,
}

/// A oneway replaces another only if all of this is equal: node, code, flags, sending process.
type Topic = (Key<Node>, u32, Flags, i32);

pub(super) struct Update {
    branch: Branch<Self>,
    topic: Topic,
    message: MessageKey,
}

index!(ByTopic: |update: Update| -> Topic { update.topic });

/// The held-back oneways that a newer one may replace.
#[derive(Default)]
pub(crate) struct Updates {
    updates: Slab<Update>,
    by_topic: Tree<ByTopic>,
}

impl Reserved<'_> {
    /// `caller` is the way back, for a call. `waiter` must receive the message, if there is one.
    #[inline(always)]
    pub(super) fn queue(
        mut self,
        caller: Option<Caller>,
        waiter: Option<Waiter>,
    ) -> Result<Queued, Failure> {
        let frozen = self.try_queue(caller, waiter)?;
        let handed_over = ManuallyDrop::new(self);
        Ok(Queued {
            suspect: handed_over.suspect,
            frozen,
        })
    }

    /// On success the message owns the attachments. Returns whether a oneway met a frozen target.
    #[inline(always)]
    fn try_queue(
        &mut self,
        caller: Option<Caller>,
        waiter: Option<Waiter>,
    ) -> Result<bool, Failure> {
        let (target, key) = (self.target, self.key);
        let mut state = match self.updates {
            true => target.lock_with_room(|state| state.updates.updates.shortage())?,
            false => target.lock(),
        };
        let frozen = self.kind != Kind::Reply && target.is_frozen();
        if frozen && self.kind == Kind::Call {
            state.refused_while_frozen = true;
            return Err(Failure::Frozen);
        }
        if !state.mapping.is_whole() {
            return Err(Failure::TargetDied);
        }
        let reader = match waiter {
            Some(waiter) if self.kind == Kind::Reply => {
                Some(state.end_call(waiter).ok_or(Failure::TargetDied)?)
            }
            Some(waiter) => Some(
                state
                    .waiting(waiter)
                    .map(|_| waiter.thread())
                    .ok_or(Failure::TargetDied)?,
            ),
            None => state.threads.last_idle(),
        };
        let message = &mut state
            .items
            .messages
            .get_mut(key)
            .ok_or(Failure::TargetDied)?
            .message;
        // A message that is being filled has neither, so nothing is forgotten here.
        mem::forget(mem::replace(&mut message.caller, caller));
        mem::swap(&mut message.attachments, &mut self.attachments);
        (message.stage, message.files) = (Stage::Queued, self.files);
        let node = message.node;
        state.outstanding = state.outstanding.wrapping_add(1);

        if self.kind != Kind::Oneway {
            state.hand_over();
        } else {
            state.queued_while_frozen |= frozen;
            let node = node.and_then(|node| state.items.nodes.get_mut(node));
            if node.is_some_and(|node| mem::replace(&mut node.oneway_in_progress, true)) {
                hold_back(state, key, self.updates, frozen);
                return Ok(frozen);
            }
        }
        match reader {
            Some(reader) if self.kind == Kind::Reply => {
                _ = state.queue_for(reader, Item::Message(key))
            }
            Some(reader) => _ = give_to(state, reader, key),
            None => state.queue_shared(Item::Message(key)),
        }
        Ok(frozen)
    }
}

/// Queues a transaction for one thread. If that is asleep, it wakes at the right priority (PRI-3).
#[inline(always)]
fn give_to(mut locked: Locked<'_>, reader: Key<Thread>, key: MessageKey) -> Option<()> {
    let state = &mut *locked;
    let (thread, message) = (
        state.threads.get_mut(reader)?,
        &mut state.items.messages.get_mut(key)?.message,
    );
    let wanted = message.call.priority;
    let before = thread
        .sleeper
        .as_ref()
        .and_then(|sleeper| sleeper.scheduled().priority());
    if before.is_none() || before == Some(wanted) {
        return locked.queue_for(reader, Item::Message(key));
    }
    message.priority_before = before;
    let boost = thread
        .decide(Wish::Lend(wanted), before)
        .zip(thread.sleeper.clone());
    locked.queue_for(reader, Item::Message(key));
    let process = locked.process();
    let _wake_after_the_boost = locked.unlock_and_hold_wakeups();
    let (wish, sleeper) = boost?;
    lend::apply(process, reader, sleeper.scheduled(), wish);
    Some(())
}

#[inline(never)]
fn hold_back(mut locked: Locked<'_>, key: MessageKey, updates: bool, frozen: bool) -> Option<()> {
    let state = &mut *locked;
    let message = &mut state.items.messages.get_mut(key)?.message;
    let node = message.node?;
    message.stage = Stage::HeldBack;
    let mut outdated = None;
    if updates {
        let Updates { updates, by_topic } = &mut state.updates;
        let topic = (
            node,
            message.call.code,
            message.call.flags,
            message.call.peer_pid,
        );
        outdated = by_topic
            .find(updates, &topic)
            .and_then(|found| updates.get(found))
            .map(|found| found.message);
        message.update = updates.insert(Update {
            branch: Branch::default(),
            topic,
            message: key,
        });
        message
            .update
            .and_then(|update| by_topic.insert(updates, update));
    }
    let mut held_back = state.items.nodes.get(node)?.held_back;
    held_back.push_back(&mut state.items, Work::new(Item::Message(key)));
    state.items.nodes.get_mut(node)?.held_back = held_back;

    if let Some(outdated) = outdated.filter(|_| frozen) {
        state.stop_holding_back(node, outdated);
        free::discard_unread(locked, outdated);
    }
    Some(())
}

impl State {
    fn stop_holding_back(&mut self, node: Key<Node>, key: MessageKey) -> Option<()> {
        let mut held_back = self.items.nodes.get(node)?.held_back;
        held_back.remove(&mut self.items, Work::new(Item::Message(key)));
        self.items.nodes.get_mut(node)?.held_back = held_back;
        let update = self.items.messages.get_mut(key)?.message.update.take()?;
        self.updates
            .by_topic
            .remove(&mut self.updates.updates, update);
        self.updates.updates.remove(update).map(drop)
    }
}

impl Locked<'_> {
    /// The oneway whose turn it was is being freed.
    pub(super) fn release_next_oneway(&mut self, key: Key<Node>) -> Option<()> {
        let node = self.items.nodes.get_mut(key)?;
        let Some(Item::Message(next)) = node.held_back.front().map(Work::item) else {
            node.oneway_in_progress = false;
            return None;
        };
        self.stop_holding_back(key, next);
        self.items.messages.get_mut(next)?.message.stage = Stage::Queued;
        self.queue_shared(Item::Message(next));
        Some(())
    }
}
