// SPDX-License-Identifier: GPL-2.0

//! Sending a message: find the target, reserve a buffer, copy and translate, queue, wake.

mod attachment;
mod failure;
mod free;
pub(crate) mod layout;
mod message;
mod receive;
mod reserve;
mod route;
pub(crate) mod scatter;
mod translate;

pub(crate) use failure::Failure;
pub(crate) use free::{discard_unread, drop_queued_files, free_delivered};
pub(crate) use message::{Kind, Message, MessageKey, Stage};
pub(crate) use receive::Arrival;
pub(crate) use route::Updates;

use crate::{
    debug::Record,
    defs::{br, Flags, Strength, Transaction},
    limits,
    node::NodeRef,
    process::{
        queue::{Item, Status},
        Locked, State,
    },
    sys::{clock, security},
    thread::{
        calls::{Call, Caller, Waiter},
        lend::{self, Wish},
        priority::Priority,
        Completion, Current, ExtendedError,
    },
};
use reserve::Recipient;

/// A message on its way out.
struct Sending<'a> {
    thread: &'a Current<'a>,
    request: &'a Transaction,
    /// What is known of it so far, for the logs.
    record: Record,
    /// The sender's frame, once it has one.
    waiter: Option<Waiter>,
}

/// `BC_TRANSACTION`. The lock is the sender's.
#[inline]
pub(crate) fn transact<'a>(
    thread: &'a Current<'a>,
    mut state: Locked<'a>,
    request: &'a Transaction,
) {
    let kind = if request.flags.has(Flags::ONE_WAY) {
        Kind::Oneway
    } else {
        Kind::Call
    };
    let mut sending = Sending::new(thread, &mut state, request, kind);
    if let Err(failure) = sending.transact(state) {
        sending.refuse(failure);
    }
}

/// `BC_REPLY`. The lock is the replier's.
#[inline]
pub(crate) fn reply<'a>(thread: &'a Current<'a>, mut state: Locked<'a>, request: &'a Transaction) {
    let mut sending = Sending::new(thread, &mut state, request, Kind::Reply);
    let (call, caller, priority_before) = match state.stop_serving(thread.key) {
        Ok(frame) => frame,
        Err(failure) => {
            drop(state);
            return sending.refuse(failure);
        }
    };
    let restore = priority_before.and_then(|before| {
        thread
            .state(&mut state)
            .ok()?
            .decide(Wish::Restore(before), thread.task.priority())
    });
    if let Err(failure) = sending.reply(state, &call, &caller) {
        sending.lose_reply(&caller, failure);
    }
    if let Some(wish) = restore {
        lend::apply(thread.process, thread.key, thread.task.scheduled(), wish);
    }
}

impl<'a> Sending<'a> {
    #[inline(always)]
    fn new(
        thread: &'a Current<'a>,
        state: &mut State,
        request: &'a Transaction,
        kind: Kind,
    ) -> Self {
        let id = state.ids.next();
        if let Ok(sender) = thread.state(state) {
            sender.inbox.keep_promise();
            sender.error = ExtendedError {
                id: id.short(),
                word: br::OK,
                errno: 0,
            };
        }
        Self {
            thread,
            request,
            record: Record::new(id, kind, thread, request),
            waiter: None,
        }
    }

    #[inline(always)]
    fn transact(&mut self, mut state: Locked<'a>) -> Result<(), Failure> {
        let (process, key, kind) = (self.thread.process, self.thread.key, self.record.kind);
        if kind == Kind::Call {
            state = state.with_room(|state| state.call_shortage(key))?;
        }
        let node = self.find_target(&state)?;
        self.promise(
            &mut state,
            if kind == Kind::Call {
                Completion::WithReply
            } else {
                Completion::AtOnce
            },
        )?;
        let lent = self
            .thread
            .task
            .priority()
            .and_then(Priority::lendable)
            .filter(|_| kind == Kind::Call);
        let priority = lent.unwrap_or(node.owner.default_priority);
        let started = (kind == Kind::Call).then(|| self.start_call(&mut state, priority));
        drop(state);

        security::transaction(&process.credentials, &node.owner.credentials)
            .or(Err(Failure::Denied))?;
        let (caller, waiter) = match started.transpose()? {
            Some((mut caller, Some(outer))) => {
                caller.nest_in(outer)?;
                let waiter = caller.waiter_in(&node.owner);
                (Some(caller), waiter)
            }
            started => (started.map(|(caller, _)| caller), None),
        };
        let mut buffer = self.reserve(&node.owner, Recipient::Node(&node, priority), waiter)?;
        translate::fill(self, &mut buffer)?;
        let queued = buffer.queue(caller, waiter)?;
        if queued.suspect || queued.frozen {
            self.complete_unusually(queued.frozen);
        }
        Ok(())
    }

    #[inline(always)]
    fn reply(
        &mut self,
        mut state: Locked<'a>,
        call: &Call,
        caller: &Caller,
    ) -> Result<(), Failure> {
        let deferred = self.request.flags.has(Flags::DEFER_COMPLETE);
        let promised = self.promise(
            &mut state,
            if deferred {
                Completion::WithNextWork
            } else {
                Completion::AtOnce
            },
        );
        drop(state);
        promised?;

        let recipient = Recipient::Caller {
            accepts_fds: call.flags.has(Flags::ACCEPT_FDS),
        };
        let mut buffer = self.reserve(&caller.process, recipient, Some(caller.waiter))?;
        translate::fill(self, &mut buffer)?;
        buffer.queue(None, Some(caller.waiter)).map(drop)
    }

    #[inline(always)]
    fn find_target(&mut self, state: &State) -> Result<NodeRef, Failure> {
        let process = self.thread.process;
        let node = match self.request.handle {
            0 => process.context.manager().ok_or(Failure::NoManager)?,
            handle => state
                .resolve(handle, Strength::Strong)
                .ok_or(Failure::UnknownHandle)?,
        };
        if node.owner.is_dead() {
            return Err(Failure::DeadNode);
        }
        if self.request.handle == 0 && node.owner.opener == process.opener {
            return Err(Failure::ManagerCallsItself);
        }
        (self.record.to_pid, self.record.node) = (node.owner.pid, node.id.short());
        Ok(node)
    }

    #[inline(always)]
    fn promise(&self, state: &mut State, completion: Completion) -> Result<(), Failure> {
        let inbox = &mut self.thread.state(state).or(Err(Failure::TargetDied))?.inbox;
        if inbox.queue.len() >= limits::UNREAD_ITEMS {
            return Err(Failure::TooMuchUnread);
        }
        inbox.promised = Some(completion);
        Ok(())
    }

    /// Returns the way back to the sender, and to the caller that the sender is serving.
    #[inline(always)]
    fn start_call(
        &mut self,
        state: &mut State,
        priority: Priority,
    ) -> Result<(Caller, Option<Caller>), Failure> {
        let sender = state
            .threads
            .get_mut(self.thread.key)
            .ok_or(Failure::TargetDied)?;
        if sender.inbox.queue.starts_with_message(&mut state.items) {
            return Err(Failure::UnreadMessage);
        }
        let outer = sender.calls.serving()?.cloned();
        let call = Call {
            id: self.record.id,
            code: self.request.code,
            flags: self.request.flags,
            started: clock::ticks(),
            peer_pid: self.record.to_pid,
            peer_tid: 0,
            priority,
        };
        let caller = state
            .start_call(self.thread.process, self.thread.key, call)
            .ok_or(Failure::NoMemory)?;
        self.waiter = Some(caller.waiter);
        Ok((caller, outer))
    }

    /// Reports a oneway that is spam or has a frozen target, and completes it so (ONE-5, FRZ-3).
    #[cold]
    fn complete_unusually(&self, frozen: bool) -> Option<()> {
        let word = if frozen {
            br::TRANSACTION_PENDING_FROZEN
        } else {
            br::ONEWAY_SPAM_SUSPECT
        };
        self.record.report(self.thread.process, word);
        // Without memory for this, the plain completion stands.
        let mut state = self
            .thread
            .process
            .lock_with_room(|state| state.items.statuses.shortage())
            .ok()?;
        if !frozen && !state.detects_spam {
            return None;
        }
        self.thread.state(&mut state).ok()?.inbox.promised.take()?;
        let status = state.items.statuses.insert(Status::with_word(word))?;
        state.queue_for(self.thread.key, Item::Status(status))
    }

    /// The sender gets the error in place of a completion (TXN-6).
    #[cold]
    fn refuse(&self, failure: Failure) {
        self.record.failed(self.thread.process, failure);
        let mut state = self.thread.process.lock();
        if let Some(waiter) = self.waiter {
            state.end_call(waiter);
        }
        if let Ok(sender) = self.thread.state(&mut state) {
            (sender.inbox.promised, sender.error) = (None, failure.extended(self.record.id));
        }
        self.thread.refuse(&mut state, failure.word());
    }

    /// The replier is done, and the caller gets the error (TXN-7, ERR-2).
    #[cold]
    fn lose_reply(&self, caller: &Caller, failure: Failure) {
        self.record.failed(self.thread.process, failure);
        let mut state = self.thread.process.lock();
        if let Ok(sender) = self.thread.state(&mut state) {
            sender.inbox.promised = None;
        }
        self.thread.refuse(&mut state, br::TRANSACTION_COMPLETE);
        drop(state);
        caller.record(failure.extended(self.record.id));
        caller.fail(failure.word());
    }
}
