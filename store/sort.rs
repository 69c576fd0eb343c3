// SPDX-License-Identifier: GPL-2.0

//! Heapsort. The sort in `core` recurses and keeps kilobytes on the stack.

pub(crate) fn sort_by_key<T, K: Ord>(values: &mut [T], key: impl Fn(&T) -> K) {
    for root in (0..values.len() / 2).rev() {
        sink(values, root, &key);
    }
    let mut heap = values;
    while let Some((last, rest)) = heap.split_last_mut() {
        if let Some(largest) = rest.first_mut() {
            core::mem::swap(largest, last);
        }
        sink(rest, 0, &key);
        heap = rest;
    }
}

fn sink<T, K: Ord>(heap: &mut [T], mut at: usize, key: &impl Fn(&T) -> K) {
    loop {
        let left = at.saturating_mul(2).saturating_add(1);
        let right = left.saturating_add(1);
        // A missing child is smaller than any value.
        let key_at = |index: usize| heap.get(index).map(key);
        let child = if key_at(right) > key_at(left) {
            right
        } else {
            left
        };
        if key_at(child) <= key_at(at) {
            return;
        }
        heap.swap(at, child);
        at = child;
    }
}
