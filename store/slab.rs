// SPDX-License-Identifier: GPL-2.0

//! Values with stable keys, stored in small chunks that are recycled and given back when empty.

use super::{widen, Grow, Order, Shortage, Stack};
use crate::sys::heap::Array;
use core::{any::Any, cmp::Ordering, marker::PhantomData, mem, num::NonZeroU32};

const SLOT_BITS: u32 = 5;
const SLOT_MASK: u32 = (1 << SLOT_BITS) - 1;

/// The first chunks keep their memory, so that ordinary traffic never allocates.
const PERMANENT_CHUNKS: u32 = 16;

/// The place of a `T` in its [`Slab`]. A later value may take the same place, so whoever keeps a
/// key across an unlock also keeps something to recognise the value by.
pub(crate) struct Key<T>(NonZeroU32, PhantomData<fn() -> T>);

impl<T> Key<T> {
    pub(crate) const fn from_bits(bits: NonZeroU32) -> Self {
        Self(bits, PhantomData)
    }

    pub(crate) const fn bits(self) -> NonZeroU32 {
        self.0
    }

    /// Chunks are numbered from 1, which keeps keys from being zero.
    fn new(chunk: u32, slot: u32) -> Option<Self> {
        NonZeroU32::new((chunk << SLOT_BITS) | slot).map(Self::from_bits)
    }

    fn chunk(self) -> u32 {
        self.0.get() >> SLOT_BITS
    }

    /// Beyond every slot for a key of another chunk.
    fn slot_if_first(self) -> u32 {
        self.0.get().wrapping_sub(1 << SLOT_BITS)
    }

    fn slot(self) -> u32 {
        self.0.get() & SLOT_MASK
    }
}

impl<T> Clone for Key<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Key<T> {}

impl<T> PartialEq for Key<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Key<T> {}

impl<T> PartialOrd for Key<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> Ord for Key<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.cmp(&other.0)
    }
}

struct Chunk<T> {
    /// Empty while the chunk has no memory.
    slots: Array<Option<T>>,
    /// One bit for each vacant slot.
    vacant: u32,
    next_vacant: u32,
}

impl<T> Chunk<T> {
    /// One bit for each slot.
    fn all_slots(&self) -> u32 {
        !u32::MAX.checked_shl(self.slots.len() as u32).unwrap_or(0)
    }
    /// Fills the lowest vacant slot, and returns its number.
    #[inline(always)]
    fn fill(&mut self, make: impl FnOnce() -> T) -> Option<u32> {
        let number = self.vacant.trailing_zeros();
        let slot = self.slots.get_mut(widen(number))?;
        // The slot is vacant: there is nothing to drop, and saying so lets `make` build in place.
        mem::forget(mem::replace(slot, Some(make())));
        self.vacant &= self.vacant.wrapping_sub(1);
        Some(number)
    }

    #[inline(always)]
    fn vacate(&mut self, number: u32) -> Option<T> {
        let value = self.slots.get_mut(widen(number))?.take()?;
        self.vacant |= 1u32.wrapping_shl(number);
        Some(value)
    }
}

/// # Invariants
///
/// The later chunks with a vacant slot, and only those, form a stack that starts at `next_vacant`.
pub(crate) struct Slab<T> {
    /// Chunk 1. It is filled first and needs no directory, which makes small slabs the fastest.
    first: Chunk<T>,
    later: Stack<Chunk<T>>,
    next_vacant: u32,
    /// The chunk that emptied last. It keeps its memory, in case use hovers around its edge.
    last_emptied: u32,
    len: u32,
    /// Insertions ever, for statistics.
    total: u32,
}

impl<T> Default for Slab<T> {
    fn default() -> Self {
        Self {
            first: Chunk {
                slots: Array::new(),
                vacant: 0,
                next_vacant: 0,
            },
            later: Stack::default(),
            next_vacant: 0,
            last_emptied: 0,
            len: 0,
            total: 0,
        }
    }
}

impl<T: 'static> Slab<T> {
    /// As many slots as fill one of kmalloc's size classes.
    const SLOTS: usize = {
        let size = mem::size_of::<Option<T>>();
        let slots = if size <= 128 { 512 / size } else { 1024 / size };
        assert!(slots > 0);
        if slots < 32 {
            slots
        } else {
            32
        }
    };
    /// Most endpoints have few of most things.
    const FIRST_SLOTS: usize = match mem::size_of::<Option<T>>() {
        0..=64 => 4,
        65..=128 => 2,
        _ => Self::SLOTS,
    };
    const ALL_VACANT: u32 = u32::MAX >> (32 - Self::SLOTS);

    #[inline(always)]
    fn later_chunk(&self, number: u32) -> Option<&Chunk<T>> {
        self.later.get(widen(number.wrapping_sub(2)))
    }

    #[inline(always)]
    fn later_chunk_mut(&mut self, number: u32) -> Option<&mut Chunk<T>> {
        self.later.get_mut(widen(number.wrapping_sub(2)))
    }

    pub(crate) fn len(&self) -> u32 {
        self.len
    }

    pub(crate) fn total(&self) -> u32 {
        self.total
    }

    /// Reports itself unless the next insertion will succeed.
    #[inline(always)]
    pub(crate) fn shortage(&mut self) -> Shortage<'_> {
        let has_memory = |chunk: &Chunk<T>| !chunk.slots.is_empty();
        let has_room =
            self.first.vacant != 0 || self.later_chunk(self.next_vacant).is_some_and(has_memory);
        (!has_room).then_some(self)
    }

    /// Fails, dropping `value`, if no room was made.
    pub(crate) fn insert(&mut self, value: T) -> Option<Key<T>> {
        self.insert_with(|| value)
    }

    /// Fails if no room was made.
    #[inline(always)]
    pub(crate) fn insert_with(&mut self, make: impl FnOnce() -> T) -> Option<Key<T>> {
        let (number, chunk) = match self.first.vacant {
            0 => (self.next_vacant, self.later_chunk_mut(self.next_vacant)?),
            _ => (1, &mut self.first),
        };
        let slot = chunk.fill(make)?;
        if number != 1 && chunk.vacant == 0 {
            self.next_vacant = chunk.next_vacant;
        }
        self.len = self.len.wrapping_add(1);
        self.total = self.total.wrapping_add(1);
        Key::new(number, slot)
    }

    #[inline(always)]
    pub(crate) fn get(&self, key: Key<T>) -> Option<&T> {
        match self.first.slots.get(widen(key.slot_if_first())) {
            Some(slot) => slot.as_ref(),
            None => self
                .later_chunk(key.chunk())?
                .slots
                .get(widen(key.slot()))?
                .as_ref(),
        }
    }

    #[inline(always)]
    pub(crate) fn get_mut(&mut self, key: Key<T>) -> Option<&mut T> {
        match self.first.slots.get_mut(widen(key.slot_if_first())) {
            Some(slot) => slot.as_mut(),
            None => Self::get_later_mut(&mut self.later, key),
        }
    }

    #[cold]
    #[inline(never)]
    fn get_later_mut(later: &mut [Chunk<T>], key: Key<T>) -> Option<&mut T> {
        let chunk = later.get_mut(widen(key.chunk().wrapping_sub(2)))?;
        chunk.slots.get_mut(widen(key.slot()))?.as_mut()
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, key: Key<T>) -> Option<T> {
        let value = match key.chunk() {
            1 => self.first.vacate(key.slot_if_first())?,
            _ => self.remove_later(key)?,
        };
        self.len = self.len.wrapping_sub(1);
        Some(value)
    }

    #[inline(always)]
    fn remove_later(&mut self, key: Key<T>) -> Option<T> {
        let (number, next_vacant) = (key.chunk(), self.next_vacant);
        let chunk = self.later_chunk_mut(number)?;
        let was_full = chunk.vacant == 0;
        let value = chunk.vacate(key.slot())?;
        let emptied = number > PERMANENT_CHUNKS && chunk.vacant == Self::ALL_VACANT;
        if was_full {
            chunk.next_vacant = next_vacant;
            self.next_vacant = number;
        }
        if emptied {
            self.note_emptied(number);
        }
        Some(value)
    }

    #[cold]
    fn note_emptied(&mut self, number: u32) {
        let previous = mem::replace(&mut self.last_emptied, number);
        if let Some(chunk) = self.later_chunk_mut(previous) {
            if previous != number && chunk.vacant == Self::ALL_VACANT {
                chunk.slots = Array::new();
            }
        }
    }

    /// The occupied place that follows `after`, or the first one.
    pub(crate) fn next(&self, after: Option<Key<T>>) -> Option<Key<T>> {
        let (mut number, mut wanted) = match after {
            Some(key) => (key.chunk(), (u32::MAX << 1).wrapping_shl(key.slot())),
            None => (1, u32::MAX),
        };
        loop {
            let chunk = if number == 1 {
                &self.first
            } else {
                self.later_chunk(number)?
            };
            let occupied = !chunk.vacant & chunk.all_slots() & wanted;
            if occupied != 0 {
                return Key::new(number, occupied.trailing_zeros());
            }
            (number, wanted) = (number.checked_add(1)?, u32::MAX);
        }
    }

    /// Empties the slab, yielding its values in key order.
    pub(crate) fn drain(&mut self) -> impl Iterator<Item = T> + '_ {
        let mut cursor = None;
        core::iter::from_fn(move || {
            cursor = Some(self.next(cursor)?);
            self.remove(cursor?)
        })
    }

    fn slots_wanted(&self) -> usize {
        if self.first.slots.is_empty() {
            Self::FIRST_SLOTS
        } else {
            Self::SLOTS
        }
    }

    fn needs_longer_directory(&self) -> bool {
        !self.first.slots.is_empty() && self.next_vacant == 0 && !self.later.has_room(1)
    }
}

impl<T: 'static> Grow for Slab<T> {
    fn order(&self) -> Order {
        if self.needs_longer_directory() {
            self.later.order()
        } else {
            Order::array::<Option<T>>(self.slots_wanted())
        }
    }

    fn supply(&mut self, goods: &mut dyn Any) {
        if self.needs_longer_directory() {
            return self.later.supply(goods);
        }
        let (slots, wanted) = (
            goods.downcast_mut::<Array<Option<T>>>(),
            self.slots_wanted(),
        );
        let Some(slots) = slots.filter(|slots| slots.capacity() >= wanted) else {
            return;
        };
        if !self.first.slots.is_empty() && self.next_vacant == 0 {
            self.later.push(Chunk {
                slots: Array::new(),
                vacant: Self::ALL_VACANT,
                next_vacant: 0,
            });
            self.next_vacant = u32::try_from(self.later.len()).map_or(0, |len| len.wrapping_add(1));
        }
        let chunk = match self.next_vacant {
            0 => Some(&mut self.first),
            number => self.later_chunk_mut(number),
        };
        if let Some(chunk) = chunk.filter(|chunk| chunk.slots.is_empty()) {
            while slots.len() < wanted && slots.push_within_capacity(None).is_ok() {}
            mem::swap(&mut chunk.slots, slots);
            chunk.vacant = chunk.all_slots();
        }
    }
}
