// SPDX-License-Identifier: GPL-2.0

//! The locked endpoint: queueing work, and waking its reader once the lock is dropped.

use super::{
    queue::{Item, Work},
    Process, State,
};
use crate::{
    store::{Key, Shortage},
    sys::{heap::NoMemory, task::Sleeper},
    thread::Thread,
};
use core::{
    ops::{Deref, DerefMut},
    sync::atomic::Ordering::Relaxed,
};
use kernel::sync::SpinLockGuard;

/// Fields drop in order: first the lock, then the wake-ups that were collected under it.
pub(crate) struct Locked<'a> {
    pub(super) guard: SpinLockGuard<'a, State>,
    wakeups: Wakeups<'a>,
}

pub(crate) struct Wakeups<'a> {
    process: &'a Process,
    sleeper: Option<Sleeper>,
    /// The waker is about to sleep, so its CPU is as good as idle.
    handing_over: bool,
    pollers: bool,
}

impl Drop for Wakeups<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(sleeper) = self.sleeper.take() {
            sleeper.wake(self.handing_over);
        }
        if self.pollers {
            self.process.pollers.wake();
        }
    }
}

impl<'a> Locked<'a> {
    #[inline(always)]
    pub(super) fn new(process: &'a Process, guard: SpinLockGuard<'a, State>) -> Self {
        let wakeups = Wakeups {
            process,
            sleeper: None,
            handing_over: false,
            pollers: false,
        };
        Self { guard, wakeups }
    }

    pub(crate) fn process(&self) -> &'a Process {
        self.wakeups.process
    }

    /// Returns once `shortage` reports nothing, or the endpoint is dead. May unlock meanwhile.
    #[inline(always)]
    pub(crate) fn with_room(
        mut self,
        shortage: impl Fn(&mut State) -> Shortage<'_>,
    ) -> Result<Self, NoMemory> {
        if shortage(&mut self).is_none() {
            return Ok(self);
        }
        let process = self.process();
        drop(self);
        process.grow(&shortage)
    }

    /// Unlocks. Nobody is woken until the result is dropped.
    pub(crate) fn unlock_and_hold_wakeups(self) -> Wakeups<'a> {
        self.wakeups
    }

    /// Tells the scheduler that this task will sleep right after its wake-up.
    pub(crate) fn hand_over(&mut self) {
        self.wakeups.handing_over = true;
    }

    /// Queues work for whichever eligible thread reads first.
    pub(crate) fn queue_shared(&mut self, item: Item) {
        let state = &mut **self;
        if state.shared.push(&mut state.items, item, None).is_some() {
            self.wake_for_shared_work();
        }
    }

    #[inline(always)]
    pub(crate) fn queue_for(&mut self, key: Key<Thread>, item: Item) -> Option<()> {
        let state = &mut **self;
        state
            .threads
            .get_mut(key)?
            .inbox
            .push(&mut state.items, item, key)?;
        self.wake(key)
    }

    /// Takes an item out of whatever queue it is in.
    pub(crate) fn dequeue(&mut self, item: Item) -> Option<()> {
        let (state, work) = (&mut **self, Work::new(item));
        let queue = match state
            .items
            .place(work)
            .filter(|place| place.is_queued())?
            .thread
        {
            Some(thread) => &mut state.threads.get_mut(thread)?.inbox.queue,
            None => &mut state.shared,
        };
        queue.remove(&mut state.items, work)
    }

    pub(crate) fn wake_for_shared_work(&mut self) {
        match self.threads.last_idle() {
            Some(thread) => _ = self.wake(thread),
            None => self.wake_pollers(),
        }
    }

    #[inline(always)]
    pub(crate) fn wake(&mut self, key: Key<Thread>) -> Option<()> {
        match self.threads.stop_sleeping(key) {
            Some(sleeper) => {
                // Seldom is there a second thread to wake; the first then cannot wait for the unlock.
                if let Some(earlier) = self.wakeups.sleeper.replace(sleeper) {
                    earlier.wake(false);
                }
            }
            None => self.wake_pollers(),
        }
        Some(())
    }

    pub(crate) fn wake_pollers(&mut self) {
        self.wakeups.pollers = self.process().polled.load(Relaxed);
    }
}

impl Deref for Locked<'_> {
    type Target = State;

    #[inline(always)]
    fn deref(&self) -> &State {
        &self.guard
    }
}

impl DerefMut for Locked<'_> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut State {
        &mut self.guard
    }
}
