// SPDX-License-Identifier: GPL-2.0

//! `waits` in words.

use std::fmt::{self, Display};

use super::{Call, Chain, Deadlock, End, ExhaustedPool, Waits};
use crate::units::{age, count};

impl Display for Waits {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.chains.is_empty() {
            writeln!(f, "No thread is waiting for a reply.")?;
        }
        self.chains
            .iter()
            .try_for_each(|chain| write!(f, "{chain}"))?;
        self.deadlocks
            .iter()
            .try_for_each(|deadlock| write!(f, "\n{deadlock}"))?;
        self.exhausted_pools
            .iter()
            .try_for_each(|pool| write!(f, "\n{pool}"))
    }
}

impl Call {
    fn caller(&self) -> String {
        format!("{} thread {}", self.from, self.from_tid)
    }

    fn server(&self) -> String {
        match self.to_tid {
            Some(tid) => format!("{} thread {tid}", self.to),
            None if self.queued => format!("a free thread of {}", self.to),
            None => self.to.to_string(),
        }
    }
}

impl Display for Chain {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (position, call) in self.calls.iter().enumerate() {
            match position {
                0 => write!(f, "{}\n  ", call.caller())?,
                _ => write!(f, "  which ")?,
            }
            let Call {
                id,
                context,
                code,
                age_ms,
                ..
            } = call;
            writeln!(
                f,
                "has waited {} for {}  [{context} call {id}, code {code:#x}]",
                age(*age_ms),
                call.server()
            )?;
        }
        match self.end {
            End::OutsideBinder => writeln!(f, "  which is running, or blocked outside Binder"),
            End::ShownAbove => writeln!(f, "  which is waiting too, as shown above"),
            End::Unknown => writeln!(
                f,
                "  where the call is not listed: it has just ended, or the dump is partial"
            ),
            End::Queued => Ok(()),
        }
    }
}

impl Display for Deadlock {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let title = if self.certain {
            "Deadlock"
        } else {
            "Probable deadlock"
        };
        let names: Vec<String> = self.processes.iter().map(ToString::to_string).collect();
        match names.as_slice() {
            [others @ .., last] if !others.is_empty() => {
                writeln!(
                    f,
                    "{title}: {} and {last} wait for each other.",
                    others.join(", ")
                )?;
            }
            _ => writeln!(f, "{title}: {} waits for itself.", names.concat())?,
        }
        for call in &self.calls {
            writeln!(f, "  {} waits for {}", call.caller(), call.server())?;
        }
        if !self.certain {
            writeln!(
                f,
                "  Check whether the serving threads need locks that the calling threads hold."
            )?;
        }
        Ok(())
    }
}

impl Display for ExhaustedPool {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let threads = match self.threads.running {
            0 => "no thread taking calls".into(),
            _ => format!("{} threads busy", self.threads.busy_of_limit()),
        };
        writeln!(
            f,
            "Exhausted thread pool: {} has {threads} on {}.",
            self.process, self.context
        )?;
        let queued = count(self.queued_calls, "call");
        writeln!(
            f,
            "  {queued} queued, the oldest for {}",
            age(self.oldest_age_ms)
        )?;
        for occupant in &self.occupants {
            writeln!(
                f,
                "  {} keeps {} busy",
                occupant.process,
                count(occupant.threads, "thread")
            )?;
        }
        Ok(())
    }
}
