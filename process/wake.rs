// SPDX-License-Identifier: GPL-2.0

//! The locked endpoint: queueing work, and waking its reader.

use super::{
    queue::{Item, Work},
    Process, State,
};
use crate::{
    store::{Key, Shortage},
    sys::{
        heap::NoMemory,
        lock::Guard,
        task::{Sleeper, Waker},
    },
    thread::Thread,
};
use core::{
    ops::{Deref, DerefMut},
    sync::atomic::Ordering::Relaxed,
};

pub(crate) struct Locked<'a> {
    pub(super) guard: Guard<'a, State>,
    process: &'a Process,
}

impl Process {
    /// Wakes the reader of new work: `sleeper`, or else whoever polls.
    #[inline(always)]
    pub(crate) fn wake(&self, sleeper: Option<Sleeper>, waker: Waker) {
        match sleeper {
            Some(sleeper) => sleeper.wake(waker),
            None if self.polled.load(Relaxed) => self.pollers.wake(),
            None => (),
        }
    }
}

impl State {
    /// Queues an item for `reader`, or else as shared work, and returns the task to wake. Sending
    /// a message does that after unlocking; everything else uses the methods of [`Locked`].
    #[inline(always)]
    pub(crate) fn enqueue(&mut self, reader: Option<Key<Thread>>, item: Item) -> Option<Sleeper> {
        let Some(key) = reader else {
            self.shared.push(&mut self.items, item, None);
            return None;
        };
        let thread = self.threads.get_mut(key)?;
        thread.inbox.push(&mut self.items, item, key)?;
        thread.sleeper.as_ref()?;
        self.threads.stop_sleeping(key)
    }
}

impl<'a> Locked<'a> {
    #[inline(always)]
    pub(super) fn new(process: &'a Process, guard: Guard<'a, State>) -> Self {
        Self { guard, process }
    }

    #[inline(always)]
    pub(crate) fn process(&self) -> &'a Process {
        self.process
    }

    /// Returns once `shortage` reports nothing, or the endpoint is dead. May unlock meanwhile.
    #[inline(always)]
    pub(crate) fn with_room(
        mut self,
        shortage: impl Fn(&mut State) -> Shortage<'_> + Copy,
    ) -> Result<Self, NoMemory> {
        if shortage(&mut self).is_none() {
            return Ok(self);
        }
        let process = self.process;
        drop(self);
        process.grow(&{ shortage })
    }

    /// Queues work for whichever eligible thread reads first.
    pub(crate) fn queue_shared(&mut self, item: Item) {
        let state = &mut **self;
        if state.shared.push(&mut state.items, item, None).is_some() {
            self.wake_for_shared_work();
        }
    }

    pub(crate) fn queue_for(&mut self, key: Key<Thread>, item: Item) -> Option<()> {
        let sleeper = self.enqueue(Some(key), item);
        self.process.wake(sleeper, Waker::GoesOn);
        Some(())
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

    #[inline(always)]
    pub(crate) fn wake_for_shared_work(&mut self) {
        match self.threads.last_idle() {
            Some(thread) => self.process.wake_thread(&mut self.guard, thread),
            None => self.process.wake(None, Waker::GoesOn),
        }
    }

    pub(crate) fn wake(&mut self, key: Key<Thread>) {
        self.process.wake_thread(self, key);
    }
}

impl Process {
    #[inline(never)]
    fn wake_thread(&self, state: &mut State, key: Key<Thread>) {
        self.wake(state.threads.stop_sleeping(key), Waker::GoesOn);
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
