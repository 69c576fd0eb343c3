// SPDX-License-Identifier: GPL-2.0

//! From a return code and an errno to plain words.

use serde::Serialize;

use crate::snapshot::{Kind, LogEntry};
use crate::space::Space;

const BR_DEAD_REPLY: u32 = 0x7205;
const BR_FAILED_REPLY: u32 = 0x7211;
const BR_FROZEN_REPLY: u32 = 0x7212;
const BR_ONEWAY_SPAM_SUSPECT: u32 = 0x7213;
const BR_TRANSACTION_PENDING_FROZEN: u32 = 0x7214;

// The same on every architecture that Android runs on.
const EPERM: u32 = 1;
const ESRCH: u32 = 3;
const EBADF: u32 = 9;
const ENOMEM: u32 = 12;
const EFAULT: u32 = 14;
const EINVAL: u32 = 22;
const ENOSPC: u32 = 28;
const EPROTO: u32 = 71;
const EDQUOT: u32 = 122;

pub fn result_name(result: u32) -> String {
    match result {
        BR_DEAD_REPLY => "BR_DEAD_REPLY".into(),
        BR_FAILED_REPLY => "BR_FAILED_REPLY".into(),
        BR_FROZEN_REPLY => "BR_FROZEN_REPLY".into(),
        BR_ONEWAY_SPAM_SUSPECT => "BR_ONEWAY_SPAM_SUSPECT".into(),
        BR_TRANSACTION_PENDING_FROZEN => "BR_TRANSACTION_PENDING_FROZEN".into(),
        other => format!("{other:#x}"),
    }
}

pub fn errno_name(errno: u32) -> String {
    match errno {
        EPERM => "EPERM".into(),
        ESRCH => "ESRCH".into(),
        EBADF => "EBADF".into(),
        ENOMEM => "ENOMEM".into(),
        EFAULT => "EFAULT".into(),
        EINVAL => "EINVAL".into(),
        ENOSPC => "ENOSPC".into(),
        EPROTO => "EPROTO".into(),
        EDQUOT => "EDQUOT".into(),
        other => format!("errno {other}"),
    }
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    TooLarge,
    TooLargeForOneway,
    OnewaySpaceTaken,
    SpaceTaken,
    Fragmented,
    SpaceFreedSince,
    NoSpace,
    OnewaySpam,
    Frozen,
    QueuedWhileFrozen,
    NoManager,
    Unmapped,
    CallerDead,
    TargetDead,
    BadHandle,
    Malformed,
    BadAddress,
    BadDescriptor,
    NotPermitted,
    OutOfTurn,
    OutOfMemory,
    OverLimit,
    Unknown,
}

impl Cause {
    pub fn concerns_space(entry: &LogEntry) -> bool {
        entry.errno == Some(ENOSPC) || entry.result == BR_ONEWAY_SPAM_SUSPECT
    }

    pub fn of(entry: &LogEntry, space: Option<&Space>) -> Self {
        let target_found = entry.to_pid != 0;
        match (entry.result, entry.errno.unwrap_or(0)) {
            (BR_ONEWAY_SPAM_SUSPECT, _) => Self::OnewaySpam,
            (BR_TRANSACTION_PENDING_FROZEN, _) => Self::QueuedWhileFrozen,
            (BR_FROZEN_REPLY, _) => Self::Frozen,
            (BR_DEAD_REPLY, ESRCH) => Self::Unmapped,
            (BR_DEAD_REPLY, _) if entry.kind == Kind::Reply => Self::CallerDead,
            (BR_DEAD_REPLY, _) if entry.handle == Some(0) && !target_found => Self::NoManager,
            (BR_DEAD_REPLY, _) => Self::TargetDead,
            (_, ENOSPC) => space
                .and_then(|space| Self::of_shortage(entry, space))
                .unwrap_or(Self::NoSpace),
            (_, EINVAL) if !target_found && entry.kind != Kind::Reply => Self::BadHandle,
            (_, EINVAL) => Self::Malformed,
            (_, EFAULT) => Self::BadAddress,
            (_, EBADF) => Self::BadDescriptor,
            (_, EPERM) => Self::NotPermitted,
            (_, EPROTO) => Self::OutOfTurn,
            (_, ENOMEM) => Self::OutOfMemory,
            (_, EDQUOT) => Self::OverLimit,
            _ => Self::Unknown,
        }
    }

    /// "Transaction too large" is true only of a message that an empty mapping would refuse.
    fn of_shortage(entry: &LogEntry, space: &Space) -> Option<Self> {
        let wanted = u64::from(entry.data_size.max(1));
        let mapped = space.mapped.filter(|&mapped| mapped > 0)?;
        let (oneway_limit, oneway_used) = space.oneway_limit.zip(space.oneway_used)?;
        let oneway = entry.kind == Kind::Oneway;
        Some(if wanted > mapped {
            Self::TooLarge
        } else if oneway && wanted > oneway_limit {
            Self::TooLargeForOneway
        } else if oneway && wanted > oneway_limit.saturating_sub(oneway_used) {
            Self::OnewaySpaceTaken
        } else if wanted > mapped.saturating_sub(space.used) {
            Self::SpaceTaken
        } else if wanted > space.largest_gap? {
            Self::Fragmented
        } else {
            Self::SpaceFreedSince
        })
    }

    pub fn explanation(self) -> &'static str {
        match self {
            Self::TooLarge => "The message is larger than the receiver's whole mapping.",
            Self::TooLargeForOneway => {
                "The message is larger than the half of the receiver's mapping that oneways may use."
            }
            Self::OnewaySpaceTaken => {
                "The message is not too large: earlier oneways have used up the receiver's oneway space."
            }
            Self::SpaceTaken => {
                "The message is not too large: earlier messages fill the receiver's mapping."
            }
            Self::Fragmented => "The receiver has enough free space, but not in one piece.",
            Self::SpaceFreedSince => {
                "The receiver had no room. The data would fit now: space was freed, or objects and extra buffers made the message larger."
            }
            Self::NoSpace => {
                "The receiver had no room, and the files no longer show how full its mapping is."
            }
            Self::OnewaySpam => {
                "Delivered, but this sender is using up the receiver's oneway space."
            }
            Self::Frozen => "The receiver is frozen and takes no calls.",
            Self::QueuedWhileFrozen => "Queued until the receiver is thawed.",
            Self::NoManager => "No service manager is running on this device.",
            Self::Unmapped => "The receiver has not mapped the device, or is exiting.",
            Self::CallerDead => "The caller died before the reply.",
            Self::TargetDead => "The process that owned the object has died.",
            Self::BadHandle => "The sender holds no strong handle of that number.",
            Self::Malformed => {
                "The message has an invalid size, offset or object, or the service manager called itself."
            }
            Self::BadAddress => {
                "The sender's data or offsets could not be read, or an offset points outside the data."
            }
            Self::BadDescriptor => "The message holds a file descriptor that is not open.",
            Self::NotPermitted => {
                "Refused by the security policy, or the receiver accepts no file descriptors."
            }
            Self::OutOfTurn => {
                "The thread replied without a call to answer, or called while its last call was open."
            }
            Self::OutOfMemory => "The kernel, or the memory cgroup, is out of memory.",
            Self::OverLimit => {
                "One side is at the driver's limit on nodes, handles, descriptors or nested calls."
            }
            Self::Unknown => "The driver refused the message; the cause is not on record.",
        }
    }
}
