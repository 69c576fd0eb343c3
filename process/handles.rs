// SPDX-License-Identifier: GPL-2.0

//! An endpoint's handles: dense numbers, at most one for each node (REF-1, REF-2).

use crate::{
    defs::Strength,
    store::{index, widen, Branch, Key, Shortage, Slab, Stack, Tree},
};

pub(crate) struct Handle<T> {
    branch: Branch<Self>,
    /// The id of the node, which is never reused.
    node: u64,
    number: u32,
    strong: u32,
    weak: u32,
    pub(crate) target: T,
}

impl<T> Handle<T> {
    pub(crate) fn node(&self) -> u64 {
        self.node
    }

    pub(crate) fn number(&self) -> u32 {
        self.number
    }

    pub(crate) fn count(&self, strength: Strength) -> u32 {
        match strength {
            Strength::Strong => self.strong,
            Strength::Weak => self.weak,
        }
    }

    /// Whether it may be used as a reference of this strength.
    pub(crate) fn allows(&self, strength: Strength) -> bool {
        strength == Strength::Weak || self.strong != 0
    }

    /// Returns whether this is its first reference of that strength. A count that reaches its
    /// maximum stays there.
    pub(crate) fn acquire(&mut self, strength: Strength) -> bool {
        let count = self.count_mut(strength);
        *count = count.saturating_add(1);
        *count == 1
    }

    fn count_mut(&mut self, strength: Strength) -> &mut u32 {
        match strength {
            Strength::Strong => &mut self.strong,
            Strength::Weak => &mut self.weak,
        }
    }
}

index!(ByNode<T>: |handle: Handle<T>| -> u64 { handle.node });

/// What giving up one reference did to a handle.
pub(crate) enum Released<T> {
    /// Nothing that its node can see.
    Unchanged,
    /// It is now weak only.
    Weakened,
    Gone(Handle<T>),
}

struct Number<T> {
    handle: Option<Key<Handle<T>>>,
    /// One element of the heap of free numbers, which can be no longer than the table.
    free: u32,
}

/// # Invariants
///
/// The `free` fields of the first `free_count` numbers are a binary min-heap of the unused
/// numbers in the table, except 0.
pub(crate) struct Handles<T: 'static> {
    handles: Slab<Handle<T>>,
    by_node: Tree<ByNode<T>>,
    numbers: Stack<Number<T>>,
    free_count: usize,
}

impl<T> Default for Handles<T> {
    fn default() -> Self {
        Self {
            handles: Slab::default(),
            by_node: Tree::default(),
            numbers: Stack::default(),
            free_count: 0,
        }
    }
}

impl<T> Handles<T> {
    pub(crate) fn all(&self) -> &Slab<Handle<T>> {
        &self.handles
    }

    /// Every handle has a number below this.
    pub(crate) fn number_limit(&self) -> u32 {
        u32::try_from(self.numbers.len()).unwrap_or(u32::MAX)
    }

    pub(crate) fn shortage(&mut self) -> Shortage<'_> {
        let new_numbers = if self.numbers.is_empty() {
            2
        } else {
            usize::from(self.free_count == 0)
        };
        self.handles
            .shortage()
            .or_else(|| self.numbers.shortage(new_numbers))
    }

    #[inline]
    pub(crate) fn get(&self, number: u32) -> Option<&Handle<T>> {
        self.handles.get(self.numbers.get(widen(number))?.handle?)
    }

    pub(crate) fn get_mut(&mut self, number: u32) -> Option<&mut Handle<T>> {
        self.handles
            .get_mut(self.numbers.get(widen(number))?.handle?)
    }

    pub(crate) fn for_node(&mut self, node: u64) -> Option<&mut Handle<T>> {
        self.handles
            .get_mut(self.by_node.find(&self.handles, &node)?)
    }

    /// Adds a handle with one reference for a node that has none, under the lowest free number.
    /// Only the manager's node may take 0. Fails if no room was made.
    pub(crate) fn insert(
        &mut self,
        node: u64,
        manager: bool,
        strength: Strength,
        target: T,
    ) -> Option<u32> {
        if self.shortage().is_some() {
            return None;
        }
        if self.numbers.is_empty() {
            self.new_number()?;
        }
        let number = if manager && self.get(0).is_none() {
            0
        } else {
            self.pop_free().or_else(|| self.new_number())?
        };
        let key = self.handles.insert(Handle {
            branch: Branch::default(),
            node,
            number,
            strong: (strength == Strength::Strong).into(),
            weak: (strength == Strength::Weak).into(),
            target,
        })?;
        self.by_node.insert(&mut self.handles, key);
        self.numbers.get_mut(widen(number))?.handle = Some(key);
        Some(number)
    }

    /// Fails if there is no such handle, or it has no reference of that strength.
    pub(crate) fn release(&mut self, number: u32, strength: Strength) -> Option<Released<T>> {
        let handle = self.get_mut(number)?;
        let count = handle.count_mut(strength);
        if *count != u32::MAX {
            *count = count.checked_sub(1)?;
        }
        Some(match (handle.strong, handle.weak) {
            (0, 0) => Released::Gone(self.remove(number)?),
            (0, _) if strength == Strength::Strong => Released::Weakened,
            _ => Released::Unchanged,
        })
    }

    /// Gives up every handle, by number, for an endpoint that is going away.
    pub(crate) fn drain(&mut self) -> impl Iterator<Item = Handle<T>> + '_ {
        self.by_node = Tree::default();
        let keys = self
            .numbers
            .iter_mut()
            .filter_map(|number| number.handle.take());
        keys.filter_map(|key| self.handles.remove(key))
    }

    fn remove(&mut self, number: u32) -> Option<Handle<T>> {
        let key = self.numbers.get_mut(widen(number))?.handle.take()?;
        if number != 0 {
            self.push_free(number);
        }
        self.by_node.remove(&mut self.handles, key);
        self.handles.remove(key)
    }

    fn new_number(&mut self) -> Option<u32> {
        let number = self.number_limit();
        self.numbers.push(Number {
            handle: None,
            free: 0,
        })?;
        Some(number)
    }

    fn push_free(&mut self, number: u32) -> Option<()> {
        let mut at = self.free_count;
        self.free_count = at.checked_add(1)?;
        while let Some(parent) = at.checked_sub(1).map(|before| before / 2) {
            let above = self.numbers.get(parent)?.free;
            if above < number {
                break;
            }
            (self.numbers.get_mut(at)?.free, at) = (above, parent);
        }
        self.numbers.get_mut(at)?.free = number;
        Some(())
    }

    fn pop_free(&mut self) -> Option<u32> {
        self.free_count = self.free_count.checked_sub(1)?;
        let (lowest, sinking) = (
            self.numbers.first()?.free,
            self.numbers.get(self.free_count)?.free,
        );
        let heap = self.numbers.get_mut(..self.free_count)?;
        let mut at: usize = 0;
        loop {
            let children = [1, 2].map(|nth| at.wrapping_mul(2).wrapping_add(nth));
            let children = children
                .into_iter()
                .filter_map(|child| Some((heap.get(child)?.free, child)));
            match children.min() {
                Some((below, child)) if below < sinking => {
                    (heap.get_mut(at)?.free, at) = (below, child)
                }
                _ => break,
            }
        }
        if let Some(place) = heap.get_mut(at) {
            place.free = sinking;
        }
        Some(lowest)
    }
}
