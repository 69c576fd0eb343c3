// SPDX-License-Identifier: GPL-2.0

//! The half of the area that oneways may use, and who is using it (ONE-2 to ONE-4).

use super::Claim;
use crate::store::{index, Branch, Key, Shortage, Slab, Tree};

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
    /// The sender looked up last. It keeps its record even when it has no buffers.
    recent: Option<Key<Sender>>,
    left: u32,
    /// A suspect has been named since space ran low.
    flagged: bool,
}

impl OnewaySpace {
    pub(super) fn new(area_size: u32) -> Self {
        Self {
            senders: Slab::default(),
            by_pid: Tree::default(),
            recent: None,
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
        let sender = self.sender(claim.pid)?;
        sender.buffers = sender.buffers.wrapping_sub(1);
        sender.bytes = sender.bytes.wrapping_sub(claim.size);
        Some(())
    }

    #[inline(always)]
    fn sender(&mut self, pid: i32) -> Option<&mut Sender> {
        if self
            .recent
            .and_then(|key| self.senders.get(key))
            .map(|sender| sender.pid)
            != Some(pid)
        {
            self.look_up(pid);
        }
        self.senders.get_mut(self.recent?)
    }

    #[inline(never)]
    fn look_up(&mut self, pid: i32) {
        let (senders, by_pid) = (&mut self.senders, &mut self.by_pid);
        let found = by_pid.find(senders, &pid).or_else(|| {
            let key = senders.insert(Sender {
                branch: Branch::default(),
                pid,
                buffers: 0,
                bytes: 0,
            })?;
            by_pid.insert(senders, key).and(Some(key))
        });
        let previous = core::mem::replace(&mut self.recent, found);
        if let Some(idle) =
            previous.filter(|&key| senders.get(key).is_some_and(|sender| sender.buffers == 0))
        {
            by_pid.remove(senders, idle);
            senders.remove(idle);
        }
    }
}
