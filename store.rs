// SPDX-License-Identifier: GPL-2.0

//! Containers for data under a spinlock.
//!
//! Values live in a [`Slab`] and name each other by [`Key`]. [`List`] and [`Tree`] thread through
//! the values, so linking needs no memory and cannot fail. Nothing here allocates in place: a
//! full container hands out an [`Order`], which the owner fills after dropping its lock.

mod list;
mod slab;
mod sort;
mod stack;
mod tree;

pub(crate) use list::{Link, Links, List};
pub(crate) use slab::{Key, Slab};
pub(crate) use sort::sort_by_key;
pub(crate) use stack::Stack;
pub(crate) use tree::{index, Branch, Index, Tree};

use crate::sys::heap::{self, Array, Erased, NoMemory};
use core::{any::Any, ops::DerefMut};

/// A container that has run out of room.
pub(crate) trait Grow {
    /// The memory it needs next.
    fn order(&self) -> Order;

    /// Takes the memory in `goods` if it is still what it needs. Whatever `goods` holds
    /// afterwards is for the caller to free, outside the lock.
    fn supply(&mut self, goods: &mut dyn Any);
}

/// The first container that must grow before an operation can go ahead.
pub(crate) type Shortage<'a> = Option<&'a mut dyn Grow>;

/// A request for an empty array.
pub(crate) struct Order {
    allocate: fn(usize) -> Result<Erased, NoMemory>,
    capacity: usize,
}

impl Order {
    fn array<T: 'static>(capacity: usize) -> Self {
        Self {
            allocate: |capacity| heap::erase(Array::<T>::with_capacity(capacity)?),
            capacity,
        }
    }

    /// Allocates what was asked for. May sleep.
    pub(crate) fn fill(self) -> Result<Erased, NoMemory> {
        (self.allocate)(self.capacity)
    }
}

/// Takes a lock with room in what it protects, dropping it for each allocation on the way.
#[cold]
pub(crate) fn lock_with_room<G: DerefMut>(
    lock: impl Fn() -> G,
    shortage: &dyn Fn(&mut G::Target) -> Shortage<'_>,
) -> Result<G, NoMemory> {
    loop {
        let mut guard = lock();
        let Some(order) = shortage(&mut guard).map(|short| short.order()) else {
            return Ok(guard);
        };
        drop(guard);
        let mut goods = order.fill()?;
        let mut guard = lock();
        if let Some(short) = shortage(&mut guard) {
            short.supply(&mut *goods);
        }
        drop(guard);
    }
}

/// Grows a container that is under no spinlock until `shortage` reports nothing.
pub(crate) fn make_room<C>(
    container: &mut C,
    shortage: fn(&mut C) -> Shortage<'_>,
) -> Result<(), NoMemory> {
    while let Some(short) = shortage(container) {
        let mut goods = short.order().fill()?;
        short.supply(&mut *goods);
    }
    Ok(())
}

/// Lossless: the driver runs on no machine with pointers narrower than 32 bits.
pub(crate) const fn widen(value: u32) -> usize {
    value as usize
}
