// SPDX-License-Identifier: GPL-2.0

//! Reading and setting a task's scheduling policy and priority.

use crate::{
    sys::glue,
    thread::priority::{Allowance, Policy, Priority},
};
use kernel::{bindings, prelude::*, task::Task};

/// `struct sched_attr`, which most kernels' bindings leave opaque.
#[repr(C)]
#[derive(Default)]
struct Attributes {
    size: u32,
    policy: u32,
    flags: u64,
    nice: i32,
    priority: u32,
    deadline_parameters: [u64; 3],
    utilization_limits: [u32; 2],
}

const SCHED_FLAG_RESET_ON_FORK: u64 = 1;

#[cold]
fn unusual_priority(policy: u32, level: i32) -> Option<Priority> {
    Some(Priority::from_level(Policy::from_number(policy)?, level))
}

#[derive(Clone, Copy)]
pub(crate) struct Scheduled<'a>(pub(super) &'a Task);

impl Scheduled<'_> {
    pub(crate) fn tid(self) -> i32 {
        self.0.pid()
    }

    pub(crate) fn pid(self) -> i32 {
        // SAFETY: The task is alive, and the field is a word that C code reads without a lock.
        unsafe { (&raw const (*self.0.as_ptr()).tgid).read_volatile() }
    }

    /// Without what it has inherited through a mutex. None for a policy that cannot be set.
    #[inline(always)]
    pub(crate) fn priority(self) -> Option<Priority> {
        let task = self.0.as_ptr();
        // SAFETY: The task is alive, and these are words that C code reads without a lock. If
        // they are changing, the pair may not match, which `from_level` tolerates.
        let (policy, level) = unsafe {
            (
                (&raw const (*task).policy).read_volatile(),
                (&raw const (*task).normal_prio).read_volatile(),
            )
        };
        match (policy, level) {
            (0, 100..=139) => Some(Priority::from_level(Policy::Normal, level)),
            _ => unusual_priority(policy, level),
        }
    }

    /// None if it has `CAP_SYS_NICE`.
    pub(crate) fn allowance(self) -> Option<Allowance> {
        let task = self.0.as_ptr();
        // SAFETY: The task is alive.
        if unsafe { glue::rust_binder_has_cap_nice(task) } {
            return None;
        }
        // SAFETY: This is `task_rlimit`: `signal` lasts as long as the task, and both resources
        // below are within the array.
        let limit = |resource: u32| unsafe {
            let limits = (&raw const (*(*task).signal).rlim).cast::<bindings::rlimit>();
            (&raw const (*limits.add(resource as usize)).rlim_cur).read_volatile()
        };
        Some(Allowance {
            rlimit_rtprio: limit(bindings::RLIMIT_RTPRIO),
            rlimit_nice: limit(bindings::RLIMIT_NICE),
        })
    }

    /// Checks no permission. May sleep.
    pub(crate) fn set_priority(self, old: Priority, new: Priority) {
        let (task, realtime) = (self.0.as_ptr(), new.policy().is_realtime());
        if realtime || new.policy() != old.policy() {
            let attributes = Attributes {
                size: size_of::<Attributes>() as u32,
                policy: new.policy() as u32,
                flags: SCHED_FLAG_RESET_ON_FORK,
                nice: if realtime { 0 } else { new.value() },
                priority: if realtime {
                    new.value().unsigned_abs()
                } else {
                    0
                },
                ..Attributes::default()
            };
            // SAFETY: The task is alive, and `attributes` is a whole `struct sched_attr`. If the
            // scheduler refuses, the task just keeps its policy.
            unsafe { bindings::sched_setattr_nocheck(task, (&raw const attributes).cast()) };
        }
        if !realtime {
            // SAFETY: The task is alive, and the function ignores a value that is out of range.
            unsafe { bindings::set_user_nice(task, new.value() as c_long) };
        }
    }
}
