// SPDX-License-Identifier: GPL-2.0

//! Places buffers in an endpoint's receive area.
//!
//! Buffers form a tree by offset in which every subtree knows its widest gap. A new buffer takes
//! the lowest gap that fits: that memory was used last, and idle pages gather at the far end.
//! Gaps have no records of their own, so free neighbours are merged by construction.
//!
//! Most buffers are freed before the next one comes, so the newest joins the tree only then.

mod oneway;

use crate::store::{Branch, Index, Key, Shortage, Slab, Tree};
use core::{marker::PhantomData, ops::Range};
use oneway::OnewaySpace;

/// A range of the area, with the record of the message in it.
pub(crate) struct Buffer<T> {
    branch: Branch<Self, Span>,
    offset: u32,
    claim: Claim,
    pub(crate) message: T,
}

impl<T> Buffer<T> {
    pub(crate) fn offset(&self) -> u32 {
        self.offset
    }

    pub(crate) fn range(&self) -> Range<u32> {
        self.offset..self.offset.wrapping_add(self.claim.size)
    }

    pub(crate) fn claim(&self) -> Claim {
        self.claim
    }
}

/// A request for space.
#[derive(Clone, Copy)]
pub(crate) struct Claim {
    /// Not zero, so that every buffer has an address of its own.
    pub(crate) size: u32,
    /// The sending process.
    pub(crate) pid: i32,
    pub(crate) oneway: bool,
}

pub(crate) struct Placement<T> {
    pub(crate) key: Key<Buffer<T>>,
    pub(crate) offset: u32,
    /// This is the first oneway that looks like spam (ONE-3, ONE-4).
    pub(crate) suspect: bool,
}

/// What a subtree covers.
#[derive(Clone, Copy, Default, PartialEq)]
struct Span {
    start: u32,
    end: u32,
    widest_gap: u32,
}

struct ByOffset<T>(PhantomData<T>);

impl<T: 'static> Index for ByOffset<T> {
    type Item = Buffer<T>;
    type Value = u32;
    type Summary = Span;

    fn value(buffer: &Buffer<T>) -> u32 {
        buffer.offset
    }

    fn branch(buffer: &Buffer<T>) -> &Branch<Buffer<T>, Span> {
        &buffer.branch
    }

    fn branch_mut(buffer: &mut Buffer<T>) -> &mut Branch<Buffer<T>, Span> {
        &mut buffer.branch
    }

    #[inline(always)]
    fn summarize(buffer: &Buffer<T>, [left, right]: [Option<Span>; 2]) -> Span {
        let Range { start, end } = buffer.range();
        let mut span = Span {
            start,
            end,
            widest_gap: 0,
        };
        if let Some(left) = left {
            span.start = left.start;
            span.widest_gap = left.widest_gap.max(start.wrapping_sub(left.end));
        }
        if let Some(right) = right {
            let gap = right.widest_gap.max(right.start.wrapping_sub(end));
            (span.end, span.widest_gap) = (right.end, span.widest_gap.max(gap));
        }
        span
    }
}

pub(crate) struct Allocator<T: 'static> {
    buffers: Slab<Buffer<T>>,
    /// Every buffer but `newest`.
    by_offset: Tree<ByOffset<T>>,
    newest: Option<Key<Buffer<T>>>,
    size: u32,
    oneway: OnewaySpace,
}

impl<T> Default for Allocator<T> {
    fn default() -> Self {
        Self::new(0)
    }
}

impl<T> Allocator<T> {
    pub(crate) fn new(size: u32) -> Self {
        Self {
            buffers: Slab::default(),
            by_offset: Tree::default(),
            newest: None,
            size,
            oneway: OnewaySpace::new(size),
        }
    }

    pub(crate) fn size(&self) -> u32 {
        self.size
    }

    pub(crate) fn buffers(&self) -> &Slab<Buffer<T>> {
        &self.buffers
    }

    pub(crate) fn oneway_space_left(&self) -> u32 {
        self.oneway.left()
    }

    #[inline(always)]
    pub(crate) fn shortage(&mut self, oneway: bool) -> Shortage<'_> {
        match self.buffers.shortage() {
            None if oneway => self.oneway.shortage(),
            shortage => shortage,
        }
    }

    /// Fails if no gap is large enough, or the oneway half is used up (ONE-2).
    #[inline(always)]
    pub(crate) fn reserve(
        &mut self,
        claim: Claim,
        message: impl FnOnce() -> T,
    ) -> Option<Placement<T>> {
        if claim.size == 0 || claim.oneway && claim.size > self.oneway.left() {
            return None;
        }
        if self.newest.is_some() {
            self.file_newest();
        }
        let offset = self.lowest_gap(claim.size)?;
        let key = self.buffers.insert_with(
            #[inline(always)]
            || Buffer {
                branch: Branch::default(),
                offset,
                claim,
                message: message(),
            },
        )?;
        self.newest = Some(key);
        let suspect = claim.oneway && self.oneway.charge(claim, self.size);
        Some(Placement {
            key,
            offset,
            suspect,
        })
    }

    #[inline(always)]
    pub(crate) fn free(&mut self, key: Key<Buffer<T>>) -> Option<T> {
        if self.newest == Some(key) {
            self.newest = None;
        } else {
            self.unfile(key)?;
        }
        let claim = self.buffers.get(key)?.claim;
        if claim.oneway {
            self.oneway.refund(claim);
        }
        self.buffers.remove(key).map(|buffer| buffer.message)
    }

    #[inline(never)]
    fn file_newest(&mut self) -> Option<()> {
        self.by_offset
            .insert(&mut self.buffers, self.newest.take()?)
    }

    #[inline(never)]
    fn unfile(&mut self, key: Key<Buffer<T>>) -> Option<()> {
        self.by_offset.remove(&mut self.buffers, key)
    }

    #[inline(always)]
    fn newest(&self) -> Option<(Key<Buffer<T>>, &Buffer<T>)> {
        Some((self.newest?, self.buffers.get(self.newest?)?))
    }

    #[inline(always)]
    pub(crate) fn get_mut(&mut self, key: Key<Buffer<T>>) -> Option<&mut Buffer<T>> {
        self.buffers.get_mut(key)
    }

    /// The buffer that starts exactly at `offset`.
    #[inline(always)]
    pub(crate) fn find(&self, offset: u32) -> Option<(Key<Buffer<T>>, &Buffer<T>)> {
        self.newest()
            .filter(|(_, newest)| newest.offset == offset)
            .or_else(|| self.find_filed(offset))
    }

    #[inline(never)]
    fn find_filed(&self, offset: u32) -> Option<(Key<Buffer<T>>, &Buffer<T>)> {
        let mut key = self.by_offset.root()?;
        loop {
            let buffer = self.buffers.get(key)?;
            if buffer.offset == offset {
                return Some((key, buffer));
            }
            key = if offset < buffer.offset {
                buffer.branch.left?
            } else {
                buffer.branch.right?
            };
        }
    }

    /// The buffer that follows the one at `offset`, or the first.
    pub(crate) fn after(&self, offset: Option<u32>) -> Option<(Key<Buffer<T>>, &Buffer<T>)> {
        let newest = self
            .newest()
            .filter(|(_, newest)| Some(newest.offset) > offset);
        let candidates = [newest, self.by_offset.after(&self.buffers, offset)];
        candidates
            .into_iter()
            .flatten()
            .min_by_key(|(_, buffer)| buffer.offset)
    }

    /// Whether no buffer touches `range`.
    pub(crate) fn is_idle(&self, range: Range<u32>) -> bool {
        let mut next = self.by_offset.root();
        while let Some(buffer) = next.and_then(|key| self.buffers.get(key)) {
            next = match buffer.range() {
                used if used.end <= range.start => buffer.branch.right,
                used if used.start >= range.end => buffer.branch.left,
                _ => return false,
            };
        }
        self.newest().map_or(true, |(_, newest)| {
            newest.range().end <= range.start || newest.offset >= range.end
        })
    }

    pub(crate) fn largest_gap(&mut self) -> u32 {
        self.file_newest();
        self.span(self.by_offset.root()).map_or(self.size, |span| {
            let behind = self.size.wrapping_sub(span.end);
            span.start.max(span.widest_gap).max(behind)
        })
    }

    /// Gives up every message, for an endpoint that is going away.
    pub(crate) fn drain(&mut self) -> impl Iterator<Item = T> + '_ {
        (self.by_offset, self.newest) = (Tree::default(), None);
        self.buffers.drain().map(|buffer| buffer.message)
    }

    #[inline(always)]
    fn span(&self, subtree: Option<Key<Buffer<T>>>) -> Option<Span> {
        Some(self.buffers.get(subtree?)?.branch.summary)
    }

    #[inline(always)]
    fn lowest_gap(&self, size: u32) -> Option<u32> {
        let offset = match self.span(self.by_offset.root()) {
            Some(all) if all.start < size && all.widest_gap >= size => self.inner_gap(size)?,
            Some(all) if all.start < size => all.end,
            _ => 0,
        };
        (self.size.wrapping_sub(offset) >= size).then_some(offset)
    }

    fn inner_gap(&self, size: u32) -> Option<u32> {
        let mut buffer = self.buffers.get(self.by_offset.root()?)?;
        loop {
            let used = buffer.range();
            let next = match self.span(buffer.branch.left) {
                Some(left) if left.widest_gap >= size => buffer.branch.left,
                Some(left) if used.start.wrapping_sub(left.end) >= size => return Some(left.end),
                _ if self.span(buffer.branch.right)?.start.wrapping_sub(used.end) >= size => {
                    return Some(used.end)
                }
                _ => buffer.branch.right,
            };
            buffer = self.buffers.get(next?)?;
        }
    }
}
