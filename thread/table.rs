// SPDX-License-Identifier: GPL-2.0

//! An endpoint's threads, by tid and by how recently they ran out of work.

use super::Thread;
use crate::{
    store::{index, Key, Link, Links, List, Shortage, Slab, Tree},
    sys::task::Sleeper,
};

index!(ByTid: |thread: Thread| -> i32 { thread.tid });

impl Links<Key<Thread>> for Slab<Thread> {
    #[inline(always)]
    fn link(&mut self, key: Key<Thread>) -> Option<&mut Link<Key<Thread>>> {
        self.get_mut(key).map(|thread| &mut thread.idle)
    }
}

#[derive(Default)]
pub(crate) struct Threads {
    threads: Slab<Thread>,
    by_tid: Tree<ByTid>,
    /// A guess for each tid, by its low bits. A process's tids are mostly consecutive.
    recent: [Option<Key<Thread>>; 32],
    /// Those that are blocked and eligible for shared work, the latest first (WORK-3).
    idle: List<Key<Thread>>,
}

impl Threads {
    pub(crate) fn all(&self) -> &Slab<Thread> {
        &self.threads
    }

    /// The thread with the smallest tid above `tid`, or the first.
    pub(crate) fn after(&self, tid: Option<i32>) -> Option<(Key<Thread>, &Thread)> {
        self.by_tid.after(&self.threads, tid)
    }

    #[inline(always)]
    pub(crate) fn get_mut(&mut self, key: Key<Thread>) -> Option<&mut Thread> {
        self.threads.get_mut(key)
    }

    /// Fails if the guess is wrong. [`Self::find`] corrects it.
    #[inline(always)]
    pub(super) fn find_recent(&mut self, tid: i32) -> Option<(Key<Thread>, &mut Thread)> {
        let key = (*self.guess(tid)?)?;
        Some((
            key,
            self.threads
                .get_mut(key)
                .filter(|thread| thread.tid == tid)?,
        ))
    }

    pub(super) fn find(&mut self, tid: i32) -> Option<Key<Thread>> {
        let key = self.by_tid.find(&self.threads, &tid)?;
        *self.guess(tid)? = Some(key);
        Some(key)
    }

    #[inline(always)]
    fn guess(&mut self, tid: i32) -> Option<&mut Option<Key<Thread>>> {
        self.recent.get_mut((tid & 31) as usize)
    }

    pub(super) fn shortage(&mut self) -> Shortage<'_> {
        self.threads.shortage()
    }

    pub(super) fn insert(&mut self, thread: Thread) -> Option<Key<Thread>> {
        let key = self.threads.insert(thread)?;
        self.by_tid.insert(&mut self.threads, key).and(Some(key))
    }

    pub(super) fn remove(&mut self, key: Key<Thread>) -> Option<Thread> {
        self.by_tid.remove(&mut self.threads, key);
        self.threads.remove(key)
    }

    /// Gives up every thread, for an endpoint that is going away.
    pub(crate) fn drain(&mut self) -> impl Iterator<Item = Thread> + '_ {
        self.by_tid = Tree::default();
        self.threads.drain()
    }

    #[inline]
    pub(crate) fn last_idle(&self) -> Option<Key<Thread>> {
        self.idle.front()
    }

    #[inline(always)]
    pub(super) fn start_sleeping(
        &mut self,
        key: Key<Thread>,
        sleeper: Sleeper,
        eligible: bool,
    ) -> Option<()> {
        self.threads.get_mut(key)?.sleeper = Some(sleeper);
        if eligible {
            self.idle.push_front(&mut self.threads, key)?;
        }
        Some(())
    }

    #[inline(always)]
    pub(crate) fn stop_sleeping(&mut self, key: Key<Thread>) -> Option<Sleeper> {
        let thread = self.threads.get_mut(key)?;
        let sleeper = thread.sleeper.take()?;
        if thread.is_idle() {
            self.idle.remove(&mut self.threads, key);
        }
        Some(sleeper)
    }
}

impl Thread {
    pub(crate) fn is_idle(&self) -> bool {
        self.idle.is_linked()
    }
}
