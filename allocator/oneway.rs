// SPDX-License-Identifier: GPL-2.0

//! The half of the area that oneways may use, and who is using it (ONE-2 to ONE-4).

use super::Claim;
use crate::store::{index, Branch, Shortage, Slab, Tree};

/// A sender that already has more buffers than this is suspect once space runs low.
const SUSPECT_BUFFERS: u32 = 50;

struct Sender {
    branch: Branch<Self>,
    pid: i32,
    buffers: u32,
    bytes: u32,
}

index!(ByPid: |sender: Sender| -> i32 { sender.pid });

pub(super) struct OnewaySpace {
    senders: Slab<Sender>,
    by_pid: Tree<ByPid>,
    left: u32,
    /// A suspect has been named since space ran low.
    flagged: bool,
}

impl OnewaySpace {
    pub(super) fn new(area_size: u32) -> Self {
        Self {
            senders: Slab::default(),
            by_pid: Tree::default(),
            left: area_size / 2,
            flagged: false,
        }
    }

    pub(super) fn left(&self) -> u32 {
        self.left
    }

    pub(super) fn shortage(&mut self) -> Shortage<'_> {
        self.senders.shortage()
    }

    /// Returns whether this buffer is to be flagged as spam.
    pub(super) fn charge(&mut self, claim: Claim, area_size: u32) -> bool {
        self.left = self.left.wrapping_sub(claim.size);
        let greedy = self.sender(claim.pid).is_some_and(|sender| {
            let greedy = sender.buffers > SUSPECT_BUFFERS || sender.bytes > area_size / 4;
            sender.buffers = sender.buffers.wrapping_add(1);
            sender.bytes = sender.bytes.wrapping_add(claim.size);
            greedy
        });
        if self.left >= area_size / 10 {
            self.flagged = false;
            return false;
        }
        greedy && !core::mem::replace(&mut self.flagged, true)
    }

    pub(super) fn refund(&mut self, claim: Claim) -> Option<()> {
        self.left = self.left.wrapping_add(claim.size);
        let key = self.by_pid.find(&self.senders, &claim.pid)?;
        let sender = self.senders.get_mut(key)?;
        sender.buffers = sender.buffers.wrapping_sub(1);
        sender.bytes = sender.bytes.wrapping_sub(claim.size);
        if sender.buffers == 0 {
            self.by_pid.remove(&mut self.senders, key);
            self.senders.remove(key);
        }
        Some(())
    }

    fn sender(&mut self, pid: i32) -> Option<&mut Sender> {
        let key = self.by_pid.find(&self.senders, &pid).or_else(|| {
            let key = self.senders.insert(Sender {
                branch: Branch::default(),
                pid,
                buffers: 0,
                bytes: 0,
            })?;
            self.by_pid.insert(&mut self.senders, key).and(Some(key))
        })?;
        self.senders.get_mut(key)
    }
}
