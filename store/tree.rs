// SPDX-License-Identifier: GPL-2.0

//! An AVL tree over the values of a [`Slab`], optionally with a summary of each subtree.
//!
//! The `kernel` crate's red-black tree allocates a node for each insertion and has no summaries.

use super::{Key, Slab};
use core::marker::PhantomData;

/// One way to order the values of a slab. Equal values stay in the order of their insertion.
pub(crate) trait Index {
    type Item: 'static;
    type Value: Ord;
    type Summary: Copy + PartialEq;

    fn value(item: &Self::Item) -> Self::Value;
    fn branch(item: &Self::Item) -> &Branch<Self::Item, Self::Summary>;
    fn branch_mut(item: &mut Self::Item) -> &mut Branch<Self::Item, Self::Summary>;
    fn summarize(item: &Self::Item, children: [Option<Self::Summary>; 2]) -> Self::Summary;
}

/// Declares an [`Index`] without summaries, for a type with a field `branch`.
macro_rules! index {
    ($(#[$doc:meta])* $visibility:vis $name:ident $(<$generic:ident>)?:
     |$item:ident: $type:ty| -> $value:ty $body:block) => {
        $(#[$doc])*
        $visibility struct $name $(<$generic>(core::marker::PhantomData<$generic>))?;

        impl $(<$generic: 'static>)? $crate::store::Index for $name $(<$generic>)? {
            type Item = $type;
            type Value = $value;
            type Summary = ();

            fn value($item: &$type) -> $value $body

            fn branch(item: &$type) -> &$crate::store::Branch<$type> {
                &item.branch
            }

            fn branch_mut(item: &mut $type) -> &mut $crate::store::Branch<$type> {
                &mut item.branch
            }

            fn summarize(_: &$type, _: [Option<()>; 2]) {}
        }
    };
}
pub(crate) use index;

/// A value's place in a tree.
pub(crate) struct Branch<T, S = ()> {
    parent: Option<Key<T>>,
    pub(crate) left: Option<Key<T>>,
    pub(crate) right: Option<Key<T>>,
    pub(crate) summary: S,
    /// Zero outside a tree.
    height: u8,
}

impl<T, S: Default> Default for Branch<T, S> {
    fn default() -> Self {
        Self {
            parent: None,
            left: None,
            right: None,
            summary: S::default(),
            height: 0,
        }
    }
}

#[derive(Clone, Copy)]
enum Side {
    Left,
    Right,
}

impl Side {
    fn other(self) -> Self {
        match self {
            Self::Left => Self::Right,
            Self::Right => Self::Left,
        }
    }
}

impl<T, S> Branch<T, S> {
    fn child(&self, side: Side) -> Option<Key<T>> {
        match side {
            Side::Left => self.left,
            Side::Right => self.right,
        }
    }

    fn set_child(&mut self, side: Side, child: Option<Key<T>>) {
        match side {
            Side::Left => self.left = child,
            Side::Right => self.right = child,
        }
    }
}

type Items<I> = Slab<<I as Index>::Item>;
type Place<I> = Key<<I as Index>::Item>;
type BranchOf<I> = Branch<<I as Index>::Item, <I as Index>::Summary>;

pub(crate) struct Tree<I: Index> {
    root: Option<Place<I>>,
    index: PhantomData<fn() -> I>,
}

impl<I: Index> Default for Tree<I> {
    fn default() -> Self {
        Self {
            root: None,
            index: PhantomData,
        }
    }
}

impl<I: Index> Tree<I> {
    pub(crate) fn root(&self) -> Option<Place<I>> {
        self.root
    }

    /// The first member whose value satisfies `reached`, which must hold for all later ones too.
    #[inline(always)]
    pub(crate) fn first_where<'a>(
        &self,
        items: &'a Items<I>,
        reached: impl Fn(I::Value) -> bool,
    ) -> Option<(Place<I>, &'a I::Item)> {
        let (mut next, mut found) = (self.root, None);
        while let Some(key) = next {
            let item = items.get(key)?;
            if reached(I::value(item)) {
                (next, found) = (I::branch(item).left, Some((key, item)));
            } else {
                next = I::branch(item).right;
            }
        }
        found
    }

    /// The oldest member with this value.
    #[inline(always)]
    pub(crate) fn find(&self, items: &Items<I>, wanted: &I::Value) -> Option<Place<I>> {
        let (key, item) = self.first_where(items, |value| value >= *wanted)?;
        (I::value(item) == *wanted).then_some(key)
    }

    /// The first member whose value is above `last`, or the very first. Resumes a walk safely
    /// after an unlock.
    pub(crate) fn after<'a>(
        &self,
        items: &'a Items<I>,
        last: Option<I::Value>,
    ) -> Option<(Place<I>, &'a I::Item)> {
        self.first_where(items, |value| Some(value) > last)
    }

    /// Fails if `key` is in a tree already.
    #[inline(always)]
    pub(crate) fn insert(&mut self, items: &mut Items<I>, key: Place<I>) -> Option<()> {
        let item = items.get_mut(key)?;
        let (value, summary) = (I::value(item), I::summarize(item, [None, None]));
        let branch = I::branch_mut(item);
        if branch.height != 0 {
            return None;
        }
        (branch.summary, branch.height) = (summary, 1);
        match self.root {
            None => self.root = Some(key),
            Some(root) => self.insert_below(items, root, key, value)?,
        }
        Some(())
    }

    #[inline(never)]
    fn insert_below(
        &mut self,
        items: &mut Items<I>,
        mut parent: Place<I>,
        key: Place<I>,
        value: I::Value,
    ) -> Option<()> {
        loop {
            let item = items.get(parent)?;
            let side = if value < I::value(item) {
                Side::Left
            } else {
                Side::Right
            };
            match I::branch(item).child(side) {
                Some(child) => parent = child,
                None => {
                    Self::attach(items, parent, side, Some(key))?;
                    return self.retrace(items, parent);
                }
            }
        }
    }

    /// Fails if `key` is in no tree. If it is in one, that must be this one.
    #[inline(always)]
    pub(crate) fn remove(&mut self, items: &mut Items<I>, key: Place<I>) -> Option<()> {
        let branch = Self::branch(items, key)?;
        match branch.height {
            0 => return None,
            1 if branch.parent.is_none() => (branch.height, self.root) = (0, None),
            _ => self.unlink(items, key)?,
        }
        Some(())
    }

    #[inline(never)]
    fn unlink(&mut self, items: &mut Items<I>, key: Place<I>) -> Option<()> {
        let gone = Self::branch(items, key)?;
        let (parent, left, right) = (gone.parent.take(), gone.left.take(), gone.right.take());
        let (summary, height) = (gone.summary, core::mem::take(&mut gone.height));
        let (Some(_), Some(right)) = (left, right) else {
            self.replace(items, parent, key, left.or(right))?;
            return parent.map_or(Some(()), |parent| self.retrace(items, parent));
        };

        let mut heir = right;
        while let Some(smaller) = Self::branch(items, heir)?.left {
            heir = smaller;
        }
        let branch = Self::branch(items, heir)?;
        let (heirs_parent, heirs_right) = (branch.parent?, branch.right);
        // What its new ancestors last saw, so that retracing notices any change.
        (branch.summary, branch.height) = (summary, height);
        Self::attach(items, heir, Side::Left, left)?;
        self.replace(items, parent, key, Some(heir))?;
        if heir != right {
            Self::attach(items, heirs_parent, Side::Left, heirs_right)?;
            Self::attach(items, heir, Side::Right, Some(right))?;
            self.retrace(items, heirs_parent)?;
        }
        self.retrace(items, heir)
    }

    #[inline(always)]
    fn branch(items: &mut Items<I>, key: Place<I>) -> Option<&mut BranchOf<I>> {
        items.get_mut(key).map(I::branch_mut)
    }

    fn attach(
        items: &mut Items<I>,
        parent: Place<I>,
        side: Side,
        child: Option<Place<I>>,
    ) -> Option<()> {
        Self::branch(items, parent)?.set_child(side, child);
        if let Some(child) = child {
            Self::branch(items, child)?.parent = Some(parent);
        }
        Some(())
    }

    /// Hangs `new` where `old` hung.
    fn replace(
        &mut self,
        items: &mut Items<I>,
        parent: Option<Place<I>>,
        old: Place<I>,
        new: Option<Place<I>>,
    ) -> Option<()> {
        let Some(parent) = parent else {
            self.root = new;
            if let Some(new) = new {
                Self::branch(items, new)?.parent = None;
            }
            return Some(());
        };
        let side = if Self::branch(items, parent)?.left == Some(old) {
            Side::Left
        } else {
            Side::Right
        };
        Self::attach(items, parent, side, new)
    }

    #[inline(always)]
    fn measure(items: &Items<I>, key: Option<Place<I>>) -> (u8, Option<I::Summary>) {
        match key.and_then(|key| items.get(key)).map(I::branch) {
            Some(branch) => (branch.height, Some(branch.summary)),
            None => (0, None),
        }
    }

    /// Recomputes height and summary from the children.
    #[inline(always)]
    fn refresh(items: &mut Items<I>, key: Place<I>) -> Option<Refreshed<I>> {
        let item = items.get(key)?;
        let (left_height, left) = Self::measure(items, I::branch(item).left);
        let (right_height, right) = Self::measure(items, I::branch(item).right);
        let height = left_height.max(right_height).wrapping_add(1);
        let summary = I::summarize(item, [left, right]);
        let branch = Self::branch(items, key)?;
        let changed = (branch.height, branch.summary) != (height, summary);
        (branch.height, branch.summary) = (height, summary);
        let too_tall = match left_height.wrapping_sub(right_height) {
            0 | 1 | u8::MAX => None,
            _ if left_height > right_height => Some(Side::Left),
            _ => Some(Side::Right),
        };
        Some(Refreshed {
            parent: branch.parent,
            changed,
            too_tall,
        })
    }

    /// Restores balance and summaries from `key` upwards, as far as anything changes.
    fn retrace(&mut self, items: &mut Items<I>, mut key: Place<I>) -> Option<()> {
        loop {
            let refreshed = Self::refresh(items, key)?;
            if let Some(side) = refreshed.too_tall {
                self.rebalance(items, key, side)?;
            } else if !refreshed.changed {
                return Some(());
            }
            match refreshed.parent {
                Some(parent) => key = parent,
                None => return Some(()),
            }
        }
    }

    fn rebalance(&mut self, items: &mut Items<I>, key: Place<I>, tall: Side) -> Option<()> {
        let child = Self::branch(items, key)?.child(tall)?;
        let branch = I::branch(items.get(child)?);
        let (outer, _) = Self::measure(items, branch.child(tall));
        let (inner, _) = Self::measure(items, branch.child(tall.other()));
        if inner > outer {
            self.rotate(items, child, tall.other())?;
        }
        self.rotate(items, key, tall)
    }

    /// Lifts the child on `side` above `key`.
    fn rotate(&mut self, items: &mut Items<I>, key: Place<I>, side: Side) -> Option<()> {
        let branch = Self::branch(items, key)?;
        let (parent, risen) = (branch.parent, branch.child(side)?);
        let inner = Self::branch(items, risen)?.child(side.other());
        Self::attach(items, key, side, inner)?;
        Self::attach(items, risen, side.other(), Some(key))?;
        self.replace(items, parent, key, Some(risen))?;
        [key, risen]
            .into_iter()
            .try_for_each(|key| Self::refresh(items, key).map(drop))
    }
}

struct Refreshed<I: Index> {
    parent: Option<Place<I>>,
    changed: bool,
    too_tall: Option<Side>,
}
