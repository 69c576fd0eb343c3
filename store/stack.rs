// SPDX-License-Identifier: GPL-2.0

//! A contiguous array that grows through [`Grow`].

use super::{Grow, Order, Shortage};
use crate::sys::heap::Array;
use core::{any::Any, mem, ops};

pub(crate) struct Stack<T>(Array<T>);

impl<T> Default for Stack<T> {
    fn default() -> Self {
        Self(Array::new())
    }
}

impl<T: 'static> Stack<T> {
    /// Reports itself unless `count` more pushes will succeed.
    #[inline]
    pub(crate) fn shortage(&mut self, count: usize) -> Shortage<'_> {
        (!self.has_room(count)).then_some(self)
    }

    #[inline]
    pub(crate) fn has_room(&self, count: usize) -> bool {
        self.0.capacity().wrapping_sub(self.0.len()) >= count
    }

    /// Fails, dropping `value`, if no room was made.
    #[inline(always)]
    pub(crate) fn push(&mut self, value: T) -> Option<()> {
        self.0.push_within_capacity(value).ok()
    }

    #[inline(always)]
    pub(crate) fn pop(&mut self) -> Option<T> {
        self.0.pop()
    }
}

impl<T: 'static> Grow for Stack<T> {
    fn order(&self) -> Order {
        Order::array::<T>(self.0.capacity().saturating_mul(2).max(2))
    }

    fn supply(&mut self, goods: &mut dyn Any) {
        let Some(larger) = goods.downcast_mut::<Array<T>>() else {
            return;
        };
        if larger.is_empty() && larger.capacity() > self.0.capacity() {
            for value in self.0.drain() {
                let _cannot_be_full = larger.push_within_capacity(value);
            }
            mem::swap(&mut self.0, larger);
        }
    }
}

impl<T> ops::Deref for Stack<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T> ops::DerefMut for Stack<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}
