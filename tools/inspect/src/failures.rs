// SPDX-License-Identifier: GPL-2.0

//! `failures`: what failed and why.

mod cause;
mod follow;
mod netlink;

use std::collections::HashMap;
use std::fmt::{self, Display};

use serde::Serialize;

use crate::name::{Name, Process};
use crate::report::Filter;
use crate::snapshot::{Endpoint, Kind, LogEntry, Snapshot};
use crate::space::{Space, Surveyor};
use crate::units::{count, or_unknown, size};
use cause::Cause;
pub use follow::follow;

const HOLDERS_IN_TEXT: usize = 3;

#[derive(Serialize)]
pub struct Failures {
    /// Oldest first.
    failures: Vec<Failure>,
}

#[derive(Serialize)]
struct Failure {
    #[serde(flatten)]
    attempt: Attempt,
    /// How often it happened in a row.
    times: usize,
    cause: Cause,
    explanation: &'static str,
    /// The receiver's mapping when the files were read, which is after the failure.
    space: Option<Space>,
}

#[derive(PartialEq, Serialize)]
struct Attempt {
    kind: Kind,
    context: Name,
    from: Process,
    from_tid: u32,
    to: Option<Process>,
    handle: Option<u32>,
    data_size: u32,
    result: String,
    errno: Option<String>,
}

pub fn report(snapshot: &Snapshot, filter: &Filter) -> Failures {
    Failures {
        failures: explain(
            snapshot.log.oldest_first().map(|(_, entry)| entry),
            snapshot,
            filter,
        ),
    }
}

fn explain<'a>(
    entries: impl Iterator<Item = &'a LogEntry>,
    snapshot: &Snapshot,
    filter: &Filter,
) -> Vec<Failure> {
    let surveyor = Surveyor::new(snapshot);
    let mut spaces = HashMap::new();
    let mut failures: Vec<Failure> = Vec::new();
    for entry in entries.filter(|entry| entry.result != 0) {
        let space = Cause::concerns_space(entry).then(|| {
            spaces
                .entry((entry.to_pid, &entry.context, entry.node))
                .or_insert_with(|| {
                    receiver(snapshot, entry).map(|endpoint| surveyor.space(endpoint))
                })
                .as_ref()
        });
        let space = space.flatten();
        // The culprit is involved as much as the victim.
        let holders = space.iter().flat_map(|space| &space.holders);
        let pids = holders.filter_map(|holder| Some(holder.process.as_ref()?.pid));
        if !filter.accepts(&entry.context, pids.chain([entry.from_pid, entry.to_pid])) {
            continue;
        }
        let attempt = Attempt::new(entry, snapshot);
        if let Some(last) = failures.last_mut().filter(|last| last.attempt == attempt) {
            last.times += 1;
            continue;
        }
        let cause = Cause::of(entry, space);
        failures.push(Failure {
            attempt,
            times: 1,
            cause,
            explanation: cause.explanation(),
            space: space.cloned(),
        });
    }
    failures
}

/// If the process opened the context more than once: the node's owner, or else the fullest.
fn receiver<'a>(snapshot: &'a Snapshot, entry: &LogEntry) -> Option<&'a Endpoint> {
    let first = snapshot
        .endpoints
        .partition_point(|endpoint| endpoint.pid < entry.to_pid);
    snapshot.endpoints[first..]
        .iter()
        .take_while(|endpoint| endpoint.pid == entry.to_pid)
        .filter(|endpoint| entry.is_about(&endpoint.context))
        .max_by_key(|endpoint| (endpoint.nodes.contains(&entry.node), endpoint.buffers.len()))
}

impl Attempt {
    fn new(entry: &LogEntry, snapshot: &Snapshot) -> Self {
        Self {
            kind: entry.kind,
            context: entry.context.clone(),
            from: snapshot.process(entry.from_pid),
            from_tid: entry.from_tid,
            to: (entry.to_pid != 0).then(|| snapshot.process(entry.to_pid)),
            handle: entry.handle,
            data_size: entry.data_size,
            result: cause::result_name(entry.result),
            errno: entry.errno.map(cause::errno_name),
        }
    }
}

impl Display for Attempt {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let kind = match self.kind {
            Kind::Call => "Call",
            Kind::Oneway => "Oneway",
            Kind::Reply => "Reply",
        };
        write!(
            f,
            "{kind} of {} from {}",
            size(self.data_size.into()),
            self.from
        )?;
        match (&self.to, self.handle) {
            (Some(process), _) => write!(f, " to {process}")?,
            (None, Some(handle)) => write!(f, " to handle {handle}")?,
            (None, None) => {}
        }
        write!(f, "  [{}, {}", self.context, self.result)?;
        self.errno
            .iter()
            .try_for_each(|errno| write!(f, ", {errno}"))?;
        write!(f, "]")
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.times {
            1 => writeln!(f, "{}", self.attempt)?,
            times => writeln!(f, "{}  {times} times", self.attempt)?,
        }
        writeln!(f, "  {}", self.explanation)?;
        let Some(space) = &self.space else {
            return Ok(());
        };
        let figure = |bytes: Option<u64>| or_unknown(bytes.map(size));
        writeln!(
            f,
            "  Now in use: {} of {} (oneways {} of {}); largest gap {}.",
            size(space.used),
            figure(space.mapped),
            figure(space.oneway_used),
            figure(space.oneway_limit),
            figure(space.largest_gap)
        )?;
        for holder in space.holders.iter().take(HOLDERS_IN_TEXT) {
            let sender = holder
                .process
                .as_ref()
                .map_or("unknown senders".into(), Process::to_string);
            write!(
                f,
                "  Held by {sender}: {} in {}",
                size(holder.bytes),
                count(holder.buffers, "buffer")
            )?;
            match holder.oneway_bytes {
                0 => writeln!(f, ".")?,
                bytes if bytes == holder.bytes => writeln!(f, ", all oneways.")?,
                bytes => writeln!(f, ", {} of it oneways.", size(bytes))?,
            }
        }
        match space.holders.len().saturating_sub(HOLDERS_IN_TEXT) {
            0 => Ok(()),
            more => writeln!(f, "  And by {}.", count(more, "smaller holder")),
        }
    }
}

impl Display for Failures {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.failures.is_empty() {
            writeln!(f, "No failed transaction is on record.")?;
        }
        self.failures
            .iter()
            .try_for_each(|failure| write!(f, "{failure}"))
    }
}
