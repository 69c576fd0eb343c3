// SPDX-License-Identifier: GPL-2.0

//! The slab, and the tree and list that thread through it, against the standard library's.

use crate::{
    growth::make_room,
    property::{list, seeded},
    store::{index, sort_by_key, Branch, Key, Link, Links, List, Slab, Tree},
};
use arbitrary::Arbitrary;
use proptest::prelude::*;
use std::{collections::VecDeque, iter::successors};

struct Item {
    branch: Branch<Self>,
    link: Link<Key<Self>>,
    value: u8,
    serial: u32,
}

index!(ByValue: |item: Item| -> u8 { item.value });

impl Links<Key<Item>> for Slab<Item> {
    fn link(&mut self, key: Key<Item>) -> Option<&mut Link<Key<Item>>> {
        Some(&mut self.get_mut(key)?.link)
    }
}

#[derive(Arbitrary, Debug)]
enum Operation {
    Insert {
        first: u8,
        step: u8,
        count: u8,
        at_front: bool,
        failing_allocation: Option<u8>,
    },
    Remove {
        position: u16,
        count: u8,
    },
    PopFront,
}

#[derive(Default)]
struct Containers {
    slab: Slab<Item>,
    tree: Tree<ByValue>,
    list: List<Key<Item>>,
    /// Value, serial number and key, in the order of the list.
    model: VecDeque<(u8, u32, Key<Item>)>,
}

impl Containers {
    fn insert(&mut self, value: u8, at_front: bool, failing: Option<usize>) {
        let room = make_room(&mut self.slab, failing, Slab::shortage);
        let serial = self.slab.total();
        let key = self.slab.insert(Item {
            branch: Branch::default(),
            link: Link::default(),
            value,
            serial,
        });
        assert_eq!(key.is_some(), room);
        let Some(key) = key else { return };

        assert!(self.tree.insert(&mut self.slab, key).is_some());
        assert!(self.tree.insert(&mut self.slab, key).is_none());
        let link = self.slab.link(key).unwrap();
        let started = value.is_multiple_of(2) && self.list.start_with(link, key).is_some();
        assert_eq!(started, value.is_multiple_of(2) && self.model.is_empty());
        if started {
            self.model.push_back((value, serial, key));
        } else if at_front {
            assert!(self.list.push_front(&mut self.slab, key).is_some());
            self.model.push_front((value, serial, key));
        } else {
            assert!(self.list.push_back(&mut self.slab, key).is_some());
            self.model.push_back((value, serial, key));
        }
        assert!(self.list.push_back(&mut self.slab, key).is_none());
    }

    fn discard_unlisted(&mut self, (_, serial, key): (u8, u32, Key<Item>)) {
        assert!(self.list.remove(&mut self.slab, key).is_none());
        assert!(self.tree.remove(&mut self.slab, key).is_some());
        assert!(self.tree.remove(&mut self.slab, key).is_none());
        assert_eq!(self.slab.remove(key).map(|item| item.serial), Some(serial));
        assert!(self.slab.get(key).is_none());
    }

    fn remove(&mut self, position: usize) -> Option<()> {
        let entry = self.model.remove(position.checked_rem(self.model.len())?)?;
        let front = self.slab.link(self.list.front().unwrap()).unwrap();
        let shortcut = position.is_multiple_of(2);
        let ended = shortcut && self.list.end_with(front).is_some();
        assert_eq!(ended, shortcut && self.model.is_empty());
        assert!(ended || self.list.remove(&mut self.slab, entry.2).is_some());
        self.discard_unlisted(entry);
        Some(())
    }

    fn apply(&mut self, operation: Operation) {
        match operation {
            Operation::Insert {
                first,
                step,
                count,
                at_front,
                failing_allocation,
            } => {
                for nth in 0..count {
                    let value = first.wrapping_add(nth.wrapping_mul(step));
                    self.insert(
                        value,
                        at_front,
                        failing_allocation.map(|nth| (nth % 16).into()),
                    );
                }
            }
            Operation::Remove { position, count } => {
                for _ in 0..count {
                    self.remove(position.into());
                }
            }
            Operation::PopFront => {
                let entry = self.model.pop_front();
                assert!(self.list.pop_front(&mut self.slab) == entry.map(|entry| entry.2));
                entry
                    .into_iter()
                    .for_each(|entry| self.discard_unlisted(entry));
            }
        }
    }

    /// Collects a subtree in order and returns its height, which must be balanced.
    fn walk(&self, subtree: Option<Key<Item>>, in_order: &mut Vec<(u8, u32, Key<Item>)>) -> u32 {
        let Some(key) = subtree else { return 0 };
        let item = self.slab.get(key).unwrap();
        let left = self.walk(item.branch.left, in_order);
        in_order.push((item.value, item.serial, key));
        let right = self.walk(item.branch.right, in_order);
        assert!(left.abs_diff(right) <= 1, "the tree is out of balance");
        left.max(right) + 1
    }

    fn compare(&mut self) {
        let mut keys: Vec<_> = self.model.iter().map(|entry| entry.2).collect();
        let listed = successors(self.list.front(), |&key| {
            self.list.after(&mut self.slab, key)
        });
        assert!(listed.eq(keys.iter().copied()));

        keys.sort();
        assert_eq!(self.slab.len() as usize, keys.len());
        assert!(successors(self.slab.next(None), |&key| self.slab.next(Some(key))).eq(keys));

        let (mut in_order, mut sorted) = (Vec::new(), Vec::from(self.model.clone()));
        self.walk(self.tree.root(), &mut in_order);
        sorted.sort();
        assert!(
            in_order == sorted,
            "equal values keep the order of their insertion"
        );
        for value in (0..=u8::MAX).step_by(17) {
            let oldest = sorted.iter().find(|entry| entry.0 == value);
            assert!(self.tree.find(&self.slab, &value) == oldest.map(|entry| entry.2));
            let next = sorted.iter().find(|entry| entry.0 > value);
            let found = self.tree.after(&self.slab, Some(value));
            assert!(found.map(|found| found.0) == next.map(|entry| entry.2));
        }
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn agree_with_the_standard_library(operations in list(30)) {
        let mut containers = Containers::default();
        for operation in operations {
            containers.apply(operation);
            containers.compare();
        }
    }

    #[test]
    fn sorting_agrees_with_the_standard_library(mut values: Vec<u8>) {
        let mut expected = values.clone();
        expected.sort_unstable();
        sort_by_key(&mut values, |&value| value);
        prop_assert_eq!(values, expected);
    }
}

#[test]
fn a_slab_gives_back_the_memory_of_a_burst() {
    let mut containers = Containers::default();
    (0..2000).for_each(|_| containers.insert(0, false, None));
    while containers.remove(0).is_some() {}
    (0..2000).for_each(|_| containers.insert(0, false, Some(0)));
    assert!(
        containers.slab.len() < 600,
        "{} slots were kept",
        containers.slab.len()
    );
}
