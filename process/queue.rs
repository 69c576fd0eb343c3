// SPDX-License-Identifier: GPL-2.0

//! Queues of work. An item carries its own link, so queueing it can never fail.

use crate::{
    allocator::Allocator,
    node::{Node, Notice},
    store::{Key, Link, Links, List, Slab},
    thread::Thread,
    transaction::{Message, MessageKey},
};
use core::{mem, num::NonZeroU32};

/// A bare word for a thread to read: an error, or an unusual completion.
#[derive(Default)]
pub(crate) struct Status {
    place: Place,
    pub(crate) word: u32,
}

impl Status {
    pub(crate) fn with_word(word: u32) -> Self {
        Self {
            place: Place::default(),
            word,
        }
    }
}

/// Everything of one endpoint that can stand in a queue.
#[derive(Default)]
pub(crate) struct Items {
    pub(crate) messages: Allocator<Message>,
    pub(crate) nodes: Slab<Node>,
    pub(crate) notices: Slab<Notice>,
    pub(crate) statuses: Slab<Status>,
}

#[derive(Clone, Copy)]
pub(crate) enum Item {
    Message(MessageKey),
    Node(Key<Node>),
    Notice(Key<Notice>),
    Status(Key<Status>),
}

/// An [`Item`] in one word, to keep links small.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Work(NonZeroU32);

impl Work {
    const KIND_SHIFT: u32 = 30;

    #[inline(always)]
    pub(crate) fn new(item: Item) -> Self {
        let (kind, bits): (u32, _) = match item {
            Item::Message(key) => (0, key.bits()),
            Item::Node(key) => (1, key.bits()),
            Item::Notice(key) => (2, key.bits()),
            Item::Status(key) => (3, key.bits()),
        };
        Self(bits | (kind << Self::KIND_SHIFT))
    }

    /// Cheaper than [`Self::item`], and usually all that is needed.
    #[inline(always)]
    pub(crate) fn message(self) -> Option<MessageKey> {
        (self.0.get() < 1 << Self::KIND_SHIFT).then_some(Key::from_bits(self.0))
    }

    pub(crate) fn item(self) -> Item {
        let bits = NonZeroU32::new(self.0.get() & (u32::MAX >> 2)).unwrap_or(NonZeroU32::MAX);
        match self.0.get() >> Self::KIND_SHIFT {
            0 => Item::Message(Key::from_bits(bits)),
            1 => Item::Node(Key::from_bits(bits)),
            2 => Item::Notice(Key::from_bits(bits)),
            _ => Item::Status(Key::from_bits(bits)),
        }
    }
}

/// An item's place in a queue.
#[derive(Default)]
pub(crate) struct Place {
    link: Link<Work>,
    /// Whose private queue it is in, if any.
    pub(crate) thread: Option<Key<Thread>>,
    /// Completions that come just before it.
    pub(crate) completions: u32,
}

impl Place {
    pub(crate) fn is_queued(&self) -> bool {
        self.link.is_linked()
    }
}

impl Items {
    #[inline(always)]
    pub(crate) fn place(&mut self, work: Work) -> Option<&mut Place> {
        match work.message() {
            Some(key) => Some(&mut self.messages.get_mut(key)?.message.place),
            None => self.place_of_other(work),
        }
    }

    #[cold]
    #[inline(never)]
    fn place_of_other(&mut self, work: Work) -> Option<&mut Place> {
        match work.item() {
            Item::Message(_) => None,
            Item::Node(key) => Some(&mut self.nodes.get_mut(key)?.place),
            Item::Notice(key) => Some(&mut self.notices.get_mut(key)?.place),
            Item::Status(key) => Some(&mut self.statuses.get_mut(key)?.place),
        }
    }
}

impl Links<Work> for Items {
    #[inline(always)]
    fn link(&mut self, work: Work) -> Option<&mut Link<Work>> {
        self.place(work).map(|place| &mut place.link)
    }
}

pub(crate) enum Next {
    Completion,
    Item(Work),
}

impl Next {
    pub(crate) fn work(self) -> Option<Work> {
        match self {
            Self::Completion => None,
            Self::Item(work) => Some(work),
        }
    }
}

/// A FIFO of items, with plain completions as counts between them.
#[derive(Default)]
pub(crate) struct Queue {
    pub(crate) list: List<Work>,
    /// Completions behind the last item.
    pub(crate) completions: u32,
    len: u32,
}

impl Queue {
    pub(crate) fn len(&self) -> u32 {
        self.len
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub(crate) fn push_completion(&mut self) {
        self.completions = self.completions.wrapping_add(1);
        self.len = self.len.wrapping_add(1);
    }

    /// Takes back the newest completion.
    pub(crate) fn withdraw_completion(&mut self, items: &mut Items) -> Option<()> {
        let mut behind = None;
        let mut count = &mut self.completions;
        while *count == 0 {
            behind = self.list.before(items, behind);
            count = &mut items.place(behind?)?.completions;
        }
        *count = count.wrapping_sub(1);
        self.len = self.len.wrapping_sub(1);
        Some(())
    }

    /// `thread` owns this queue, unless it is the shared one. Fails if the item is queued already.
    #[inline(always)]
    pub(crate) fn push(
        &mut self,
        items: &mut Items,
        item: Item,
        thread: Option<Key<Thread>>,
    ) -> Option<()> {
        let work = Work::new(item);
        let place = items.place(work).filter(|place| !place.is_queued())?;
        (place.thread, place.completions) = (thread, mem::take(&mut self.completions));
        self.len = self.len.wrapping_add(1);
        self.list
            .start_with(&mut place.link, work)
            .or_else(|| self.push_behind(items, work))
    }

    #[inline(never)]
    fn push_behind(&mut self, items: &mut Items, work: Work) -> Option<()> {
        self.list.push_back(items, work)
    }

    #[inline(never)]
    fn remove_front(&mut self, items: &mut Items) -> Option<()> {
        self.list.pop_front(items).map(drop)
    }

    #[inline(always)]
    pub(crate) fn pop(&mut self, items: &mut Items) -> Option<Next> {
        self.len = self.len.checked_sub(1)?;
        let Some(front) = self.list.front() else {
            self.completions = self.completions.wrapping_sub(1);
            return Some(Next::Completion);
        };
        let place = items.place(front)?;
        if let Some(left) = place.completions.checked_sub(1) {
            place.completions = left;
            return Some(Next::Completion);
        }
        self.list
            .end_with(&mut place.link)
            .or_else(|| self.remove_front(items))?;
        Some(Next::Item(front))
    }

    #[inline]
    pub(crate) fn starts_with_message(&self, items: &mut Items) -> bool {
        self.list.front().is_some_and(|front| {
            front.message().is_some()
                && items
                    .place(front)
                    .is_some_and(|place| place.completions == 0)
        })
    }

    /// Takes out an item that is in this queue. The completions before it stay.
    pub(crate) fn remove(&mut self, items: &mut Items, work: Work) -> Option<()> {
        let before = items.place(work)?.completions;
        let behind = self.list.after(items, work);
        self.list.remove(items, work)?;
        self.len = self.len.wrapping_sub(1);
        let completions = match behind {
            Some(behind) => &mut items.place(behind)?.completions,
            None => &mut self.completions,
        };
        *completions = completions.wrapping_add(before);
        Some(())
    }
}
