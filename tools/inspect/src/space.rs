// SPDX-License-Identifier: GPL-2.0

//! How full an endpoint's mapping is, and who filled it. rust_binder states this in
//! `endpoints`; for the C driver it is pieced together from the other files.

use std::cmp::Reverse;
use std::collections::HashMap;

use serde::Serialize;

use crate::name::Process;
use crate::snapshot::{Details, Endpoint, Holding, Kind, Snapshot};

/// All in bytes.
#[derive(Clone, Serialize)]
pub struct Space {
    pub mapped: Option<u64>,
    pub used: u64,
    pub largest_gap: Option<u64>,
    pub oneway_used: Option<u64>,
    pub oneway_limit: Option<u64>,
    /// Biggest first.
    pub holders: Vec<Holder>,
}

#[derive(Clone, Serialize)]
pub struct Holder {
    /// The C driver's files do not say who sent a buffer that has been delivered.
    pub process: Option<Process>,
    pub buffers: usize,
    pub bytes: u64,
    pub oneway_bytes: u64,
}

pub struct Surveyor<'a> {
    snapshot: &'a Snapshot,
    page_size: u64,
}

impl<'a> Surveyor<'a> {
    /// `stats` counts a mapping in pages, and a dump may come from another machine. The page
    /// size is the smallest that leaves room for every endpoint's free oneway space.
    pub fn new(snapshot: &'a Snapshot) -> Self {
        const SMALLEST_PAGE: u64 = 4096;
        let least_page_size = |endpoint: &Endpoint| {
            let bytes = 2 * endpoint.stats.free_oneway_bytes?;
            Some(
                bytes
                    .checked_div(endpoint.stats.mapped_pages?)?
                    .next_power_of_two(),
            )
        };
        let page_size = snapshot
            .endpoints
            .iter()
            .filter_map(least_page_size)
            .fold(SMALLEST_PAGE, u64::max);
        Self {
            snapshot,
            page_size,
        }
    }

    pub fn space(&self, endpoint: &Endpoint) -> Space {
        match &endpoint.details {
            Some(details) => self.stated(details),
            None => self.deduced(endpoint),
        }
    }

    fn stated(&self, details: &Details) -> Space {
        Space {
            mapped: Some(details.mapped),
            used: details.used,
            largest_gap: Some(details.largest_gap),
            oneway_used: Some(details.oneway_used),
            oneway_limit: Some(details.oneway_limit),
            holders: self.ranked(details.holders.iter()),
        }
    }

    fn deduced(&self, endpoint: &Endpoint) -> Space {
        let mapped = endpoint
            .stats
            .mapped_pages
            .map(|pages| pages.saturating_mul(self.page_size));
        let oneway_limit = mapped.map(|mapped| mapped / 2);
        Space {
            mapped,
            used: endpoint.buffers.iter().map(|buffer| buffer.bytes).sum(),
            largest_gap: mapped.and_then(|mapped| largest_gap(endpoint, mapped)),
            oneway_used: oneway_limit
                .zip(endpoint.stats.free_oneway_bytes)
                .map(|(limit, free)| limit.saturating_sub(free)),
            oneway_limit,
            holders: self.ranked(self.holdings(endpoint).values()),
        }
    }

    fn holdings(&self, endpoint: &Endpoint) -> HashMap<u32, Holding> {
        let with_threads = endpoint.threads.iter().flat_map(|thread| {
            thread
                .queued
                .iter()
                .chain(thread.stack.iter().map(|(_, call)| call))
        });
        let senders: HashMap<_, _> = with_threads
            .chain(&endpoint.queued)
            .filter(|transaction| transaction.from_pid != 0)
            .map(|transaction| (transaction.id, (transaction.from_pid, transaction.oneway)))
            .collect();
        let mut holdings = HashMap::new();
        for buffer in &endpoint.buffers {
            let logged = || {
                self.snapshot
                    .log
                    .get(buffer.id)
                    .map(|entry| (entry.from_pid, entry.kind == Kind::Oneway))
            };
            let (pid, oneway) = senders
                .get(&buffer.id)
                .copied()
                .or_else(logged)
                .unwrap_or_default();
            let holding = holdings.entry(pid).or_insert(Holding {
                pid,
                ..Holding::default()
            });
            holding.buffers += 1;
            holding.bytes += buffer.bytes;
            holding.oneway_bytes += if oneway { buffer.bytes } else { 0 };
        }
        holdings
    }

    fn ranked<'h>(&self, holdings: impl Iterator<Item = &'h Holding>) -> Vec<Holder> {
        let mut holdings: Vec<_> = holdings.collect();
        holdings.sort_by_key(|holding| (Reverse(holding.bytes), holding.pid));
        let holder = |holding: &Holding| Holder {
            process: (holding.pid != 0).then(|| self.snapshot.process(holding.pid)),
            buffers: holding.buffers,
            bytes: holding.bytes,
            oneway_bytes: holding.oneway_bytes,
        };
        holdings.into_iter().map(holder).collect()
    }
}

fn largest_gap(endpoint: &Endpoint, mapped: u64) -> Option<u64> {
    let ranges = endpoint
        .buffers
        .iter()
        .map(|buffer| Some((buffer.offset?, buffer.bytes)));
    let mut ranges: Vec<_> = ranges.chain([Some((mapped, 0))]).collect::<Option<_>>()?;
    ranges.sort_unstable();
    let (mut largest, mut end) = (0, 0);
    for (start, bytes) in ranges {
        largest = start.checked_sub(end)?.max(largest);
        end = start + bytes;
    }
    Some(largest)
}
