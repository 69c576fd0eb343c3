// SPDX-License-Identifier: GPL-2.0

//! What the state files say, with nothing worked out yet.

use std::collections::HashMap;

use anyhow::{Result, ensure};

use crate::name::{Name, Process};
use crate::units::count;

/// Unique among nodes and transactions, but no guide to their age. A buffer has the id of the
/// transaction that it carries.
pub type Id = i64;

pub const TF_ONE_WAY: u32 = 0x01;

/// How much a dump tells about each endpoint.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Listing {
    #[default]
    Absent,
    /// `transactions`, which leaves out idle threads, nodes and handles.
    CallsOnly,
    /// `state` or `proc/<pid>`.
    Complete,
}

#[derive(Default)]
pub struct Snapshot {
    pub listing: Listing,
    /// In order of pid and context.
    pub endpoints: Vec<Endpoint>,
    pub log: Log,
    pub names: HashMap<u32, Name>,
    pub skipped_lines: usize,
    pub repeated_files: usize,
}

impl Snapshot {
    pub fn process(&self, pid: u32) -> Process {
        let name = self.names.get(&pid).cloned();
        Process { pid, name }
    }

    pub fn require(&self, needed: Listing) -> Result<()> {
        ensure!(
            self.listing >= needed,
            "this command needs the driver's `state` file, and the dump has no line \"binder state:\""
        );
        Ok(())
    }

    /// What was left out, for standard error.
    pub fn notes(&self) -> impl Iterator<Item = String> {
        let skipped = format!("skipped {}", count(self.skipped_lines, "unknown line"));
        let repeated = format!(
            "ignored {}; the first of each is used",
            count(self.repeated_files, "repeated state file")
        );
        [
            (self.skipped_lines, skipped),
            (self.repeated_files, repeated),
        ]
        .into_iter()
        .filter_map(|(number, note)| (number > 0).then_some(note))
    }
}

/// One open of a Binder device.
#[derive(Default)]
pub struct Endpoint {
    pub pid: u32,
    pub context: Name,
    pub threads: Vec<Thread>,
    pub nodes: Vec<Id>,
    pub handles: Vec<Handle>,
    pub buffers: Vec<Buffer>,
    /// Transactions that no thread has been chosen for.
    pub queued: Vec<Transaction>,
    pub stats: Stats,
    pub details: Option<Details>,
}

#[derive(Default)]
pub struct Thread {
    pub tid: u32,
    pub looper_flags: u32,
    /// Calls being made and served, newest first.
    pub stack: Vec<(Direction, Transaction)>,
    pub queued: Vec<Transaction>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Incoming,
    Outgoing,
}

pub struct Transaction {
    pub id: Id,
    pub from_pid: u32,
    pub to_pid: u32,
    pub code: u32,
    pub oneway: bool,
    pub age_ms: Option<u64>,
}

pub struct Handle {
    pub number: u32,
    pub node: Id,
    pub dead: bool,
    pub strong: bool,
}

pub struct Buffer {
    pub id: Id,
    /// Older kernels print a masked pointer instead.
    pub offset: Option<u64>,
    pub bytes: u64,
}

/// An endpoint's part of the `stats` file.
#[derive(Clone, Copy, Default)]
pub struct Stats {
    pub max_threads: Option<u32>,
    pub thread_requested: bool,
    pub free_oneway_bytes: Option<u64>,
    pub mapped_pages: Option<u64>,
}

/// An endpoint's part of the `endpoints` file, which only rust_binder has.
#[derive(Clone, Default)]
pub struct Details {
    pub frozen: Option<bool>,
    pub max_threads: Option<u32>,
    pub mapped: u64,
    pub used: u64,
    pub largest_gap: u64,
    pub oneway_used: u64,
    pub oneway_limit: u64,
    pub holders: Vec<Holding>,
}

/// The buffers that one sender has in an endpoint's mapping.
#[derive(Clone, Default)]
pub struct Holding {
    pub pid: u32,
    pub buffers: usize,
    pub bytes: u64,
    pub oneway_bytes: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Call,
    Oneway,
    Reply,
}

/// Both transaction logs. A recent failure is in both; its later position gives the true order
/// whichever file came first.
#[derive(Default)]
pub struct Log {
    entries: HashMap<Id, (usize, LogEntry)>,
    lines: usize,
}

impl Log {
    pub fn add(&mut self, id: Id, entry: LogEntry) {
        // The other log may have been read, or written, before the transaction failed.
        if entry.result != 0 || self.get(id).is_none() {
            self.entries.insert(id, (self.lines, entry));
        }
        self.lines += 1;
    }

    pub fn get(&self, id: Id) -> Option<&LogEntry> {
        self.entries.get(&id).map(|(_, entry)| entry)
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn oldest_first(&self) -> impl Iterator<Item = (Id, &LogEntry)> {
        let mut entries: Vec<_> = self.entries.iter().collect();
        entries.sort_by_key(|(_, (position, _))| position);
        entries.into_iter().map(|(&id, (_, entry))| (id, entry))
    }
}

/// A line of a transaction log, or a netlink report. Zero stands for an unknown pid or node.
#[derive(Clone)]
pub struct LogEntry {
    pub kind: Kind,
    pub context: Name,
    pub from_pid: u32,
    pub from_tid: u32,
    pub to_pid: u32,
    pub node: Id,
    pub handle: Option<u32>,
    pub data_size: u32,
    /// The `BR_` code that the sender was given, or 0 for success.
    pub result: u32,
    pub errno: Option<u32>,
}

impl LogEntry {
    /// rust_binder's logs keep only the start of a long name.
    pub fn is_about(&self, context: &Name) -> bool {
        const KEPT_BYTES: usize = 31;
        let (logged, whole) = (self.context.as_str(), context.as_str());
        logged == whole || (logged.len() == KEPT_BYTES && whole.starts_with(logged))
    }
}
