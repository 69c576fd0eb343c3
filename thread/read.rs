// SPDX-License-Identifier: GPL-2.0

//! The read half: wait for work, assemble a batch on the stack, and copy it out.

use super::{
    lend::{self, Wish},
    Current, Half,
};
use crate::{
    defs::{br, Return},
    process::{
        queue::{Item, Next},
        Locked, State,
    },
    sys::{
        task, trace,
        user::{self, Outbox},
    },
    transaction::{Arrival, MessageKey},
};
use core::mem;
use kernel::prelude::*;

/// Why the driver stopped taking items under the lock.
enum Stop {
    /// There is no more work for this thread.
    Drained,
    /// The user's buffer is full, or an item ends the batch (RD-3, RD-4).
    Finished,
    /// The outbox is to be emptied, and the lock dropped for a moment.
    Pause,
    Message(MessageKey),
}

struct Batch {
    outbox: Outbox,
    /// Where the outbox goes next.
    rest: Half,
    has_items: bool,
}

impl Batch {
    #[inline(always)]
    fn put(&mut self, state: &mut State, item: &Return<'_>) {
        state.counters.count_return(item.word());
        trace::returned(item.word());
        item.encode(&mut self.outbox);
        self.has_items = true;
    }

    fn user_has_room(&self) -> bool {
        self.rest.left() >= self.outbox.len().wrapping_add(Return::MAX_SIZE) as u64
    }

    #[inline(always)]
    fn flush(&mut self) -> Result {
        let written = self.outbox.send_to(self.rest.position())?;
        self.rest.advance(written);
        Ok(())
    }
}

impl<'a> Current<'a> {
    #[inline]
    pub(super) fn read(&mut self, half: &mut Half) -> Result {
        let mut batch = Batch {
            outbox: Outbox::new(),
            rest: Half { ..*half },
            has_items: false,
        };
        // Written before waiting, so that a bad buffer fails at once and loses nothing.
        let has_noop = half.consumed == 0 && half.size >= 4;
        if has_noop {
            user::write_word(half.buffer, br::NOOP)?;
            batch.rest.advance(4);
        }
        if self.fill(&mut batch)? && has_noop {
            self.ask_for_looper(half.buffer);
        }
        half.consumed = batch.rest.consumed;
        Ok(())
    }

    /// Returns whether the pool seemed to need another thread.
    #[inline(always)]
    fn fill(&mut self, batch: &mut Batch) -> Result<bool> {
        let (mut state, mut eligible) = self.wait()?;
        loop {
            let stop = self
                .take_items(&mut state, batch, eligible)
                .unwrap_or(Stop::Drained);
            let wants_looper = self.wants_looper(&mut state);
            // This thread may have been woken for work that it leaves behind.
            if !matches!(stop, Stop::Pause) && !state.shared.is_empty() {
                state.wake_for_shared_work();
            }
            match stop {
                Stop::Message(key) => {
                    let arrival = Arrival::take(self, state, key).ok_or(ESRCH)?;
                    if self.deliver(arrival, batch)? {
                        return Ok(wants_looper);
                    }
                }
                // The work came to nothing, such as a node that was gained and lost again.
                Stop::Drained if !batch.has_items && !self.must_return => {
                    drop(state);
                    (state, eligible) = self.wait()?;
                    continue;
                }
                Stop::Drained | Stop::Finished => {
                    drop(state);
                    return batch.flush().and(Ok(wants_looper));
                }
                Stop::Pause => {
                    drop(state);
                    batch.flush()?;
                }
            }
            task::yield_if_needed();
            state = self.process.lock();
        }
    }

    /// Returns with the lock once there is work, and says whether shared work counts (WORK-2).
    #[inline(always)]
    fn wait(&mut self) -> Result<(Locked<'a>, bool)> {
        let (process, key) = (self.process, self.key);
        let mut state =
            process.lock_with_room(|state| state.threads.get_mut(key)?.calls.frames.shortage(1))?;
        let thread = self.state(&mut state)?;
        let eligible = !thread.inbox.is_urgent() && thread.calls.is_empty();
        trace::wait_for_work(
            eligible,
            !thread.calls.is_empty(),
            !thread.inbox.queue.is_empty(),
        );
        if eligible {
            let default = Wish::Restore(process.default_priority);
            if let Some(wish) = thread.decide(default, self.task.priority()) {
                drop(state);
                lend::apply(process, key, self.task.scheduled(), wish);
                state = process.lock();
            }
        }
        loop {
            let shared_work = eligible && !state.shared.is_empty();
            let thread = self.state(&mut state)?;
            self.must_return |= mem::take(&mut thread.must_return);
            if thread.inbox.is_urgent() || shared_work || self.must_return {
                return Ok((state, eligible));
            }
            let nonblocking = self.file.is_nonblocking();
            if nonblocking || self.task.has_signal() {
                return match thread.inbox.is_lingering() {
                    true => Ok((state, eligible)),
                    false if nonblocking => Err(EAGAIN),
                    false => Err(EINTR),
                };
            }
            state
                .threads
                .start_sleeping(key, self.task.sleeper(), eligible);
            self.task.sleep_after_dropping(state);
            state = process.lock();
            state.threads.stop_sleeping(key);
        }
    }

    /// Moves items from the queues to the outbox, private work first (WORK-1).
    #[inline(always)]
    fn take_items(&self, state: &mut State, batch: &mut Batch, eligible: bool) -> Option<Stop> {
        loop {
            if !batch.user_has_room() {
                return Some(Stop::Finished);
            }
            if batch.outbox.room() < Return::MAX_SIZE {
                return Some(Stop::Pause);
            }
            let next = match state.threads.get_mut(self.key)?.inbox.pop(&mut state.items) {
                None if eligible => state.shared.pop(&mut state.items)?,
                next => next?,
            };
            match next {
                Next::Completion => batch.put(state, &Return::Status(br::TRANSACTION_COMPLETE)),
                Next::Item(Item::Message(key)) => return Some(Stop::Message(key)),
                Next::Item(other) => {
                    if let Some(stop) = self.take_other(state, batch, other) {
                        return Some(stop);
                    }
                }
            }
        }
    }

    #[inline(never)]
    fn take_other(&self, state: &mut State, batch: &mut Batch, item: Item) -> Option<Stop> {
        match item {
            Item::Message(key) => Some(Stop::Message(key)),
            Item::Node(key) => {
                let told = state
                    .tell_of_node(key)?
                    .inspect(|news| batch.put(state, news))
                    .count();
                // Silent items fill no outbox, and must not hold the lock without end.
                (told == 0).then_some(Stop::Pause)
            }
            Item::Notice(key) => {
                let news = state.read_notice(key)?;
                batch.put(state, &news);
                matches!(news.word(), br::DEAD_BINDER | br::FROZEN_BINDER).then_some(Stop::Finished)
            }
            Item::Status(key) => {
                let word = state.items.statuses.get(key)?.word;
                let thread = state.threads.get_mut(self.key)?;
                if key == thread.refusal {
                    thread.refusal_unread = false;
                } else {
                    state.items.statuses.remove(key);
                }
                batch.put(state, &Return::Status(word));
                None
            }
        }
    }

    /// Returns whether the batch has ended, which it has not if a message vanished (FD-3).
    #[inline(always)]
    fn deliver(&self, mut arrival: Arrival, batch: &mut Batch) -> Result<bool> {
        if arrival.reserve_descriptors(self).is_err() {
            let is_reply = arrival.header.reply;
            arrival.abandon(self);
            if is_reply {
                batch.put(&mut self.process.lock(), &Return::Status(br::FAILED_REPLY));
                batch.flush()?;
            }
            return Ok(is_reply);
        }
        let message = Return::Message(&arrival.header);
        trace::transaction_received(arrival.id);
        trace::returned(message.word());
        message.encode(&mut batch.outbox);
        if let Err(error) = batch.flush() {
            arrival.abandon(self);
            return Err(error);
        }
        arrival.commit(self);
        Ok(true)
    }

    #[inline(always)]
    fn wants_looper(&self, state: &mut State) -> bool {
        state.pool.may_grow()
            && state.threads.last_idle().is_none()
            && self
                .state(state)
                .is_ok_and(|thread| thread.looper.is_looper())
    }

    /// LOOP-2.
    #[cold]
    fn ask_for_looper(&self, noop: u64) {
        let mut state = self.process.lock();
        if !self.wants_looper(&mut state) {
            return;
        }
        state.pool.requested = true;
        state.counters.count_return(br::SPAWN_LOOPER);
        drop(state);
        trace::returned(br::SPAWN_LOOPER);
        // The batch has been delivered, so a fault here only leaves the request for another read.
        if user::write_word(noop, br::SPAWN_LOOPER).is_err() {
            self.process.lock().pool.requested = false;
        }
    }
}
