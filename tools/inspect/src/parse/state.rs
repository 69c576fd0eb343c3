// SPDX-License-Identifier: GPL-2.0

//! Lines of `state`, `transactions` and `proc/<pid>`. Fields that differ between kernels
//! (`pri`, `elapsed`) are optional.

use super::scan::{hex, scan};
use crate::snapshot::{Buffer, Direction, Endpoint, Handle, TF_ONE_WAY, Thread, Transaction};

/// Queued work that answers none of our questions.
const OTHER_WORK: [&str; 10] = [
    "dead nodes:",
    "node work ",
    "transaction complete",
    "transaction error",
    "has dead binder",
    "has frozen binder",
    "has cleared ",
    "has delivered ",
    "unknown work: ",
    "bad transaction ",
];

/// `in_thread` says whether queued work belongs to the last thread. It is told by position,
/// because mail and bug trackers lose the indentation.
pub fn line(line: &str, endpoint: &mut Endpoint, in_thread: &mut bool) -> Option<()> {
    if OTHER_WORK.iter().any(|start| line.starts_with(start)) {
        return Some(());
    }
    let (word, rest) = line.split_once(' ')?;
    match word {
        "thread" => endpoint.threads.push(thread(rest)?),
        "node" => endpoint
            .nodes
            .push(scan::<2>(rest, "{}: u{}")?[0].parse().ok()?),
        "ref" => endpoint.handles.push(handle(rest)?),
        "buffer" => endpoint.buffers.push(buffer(rest)?),
        _ => {
            let transaction = transaction(rest.strip_prefix("async ").unwrap_or(rest))?;
            match (word, endpoint.threads.last_mut().filter(|_| *in_thread)) {
                ("incoming", Some(thread)) => thread.stack.push((Direction::Incoming, transaction)),
                ("outgoing", Some(thread)) => thread.stack.push((Direction::Outgoing, transaction)),
                ("pending", Some(thread)) => thread.queued.push(transaction),
                ("pending", None) => endpoint.queued.push(transaction),
                _ => return None,
            }
            return Some(());
        }
    }
    *in_thread = word == "thread";
    Some(())
}

fn thread(text: &str) -> Option<Thread> {
    let [tid, rest] = scan(text, "{}: l {}")?;
    Some(Thread {
        tid: tid.parse().ok()?,
        looper_flags: hex(rest.split(' ').next()?)?,
        ..Thread::default()
    })
}

fn handle(text: &str) -> Option<Handle> {
    let [_, number, dead, node, strong, _] = scan(text, "{}: desc {} {}node {} s {} w {}")?;
    Some(Handle {
        number: number.parse().ok()?,
        node: node.parse().ok()?,
        dead: !dead.is_empty(),
        strong: strong != "0",
    })
}

fn buffer(text: &str) -> Option<Buffer> {
    const ALIGNMENT: u64 = 8;
    const POINTER_DIGITS: usize = 8;

    let [id, place, sizes, _] = scan(text, "{}: {} size {} {}")?;
    let part = |size: &str| Some(u64::from(size.parse::<u32>().ok()?).next_multiple_of(ALIGNMENT));
    Some(Buffer {
        id: id.parse().ok()?,
        offset: hex(place)
            .filter(|_| place.len() < POINTER_DIGITS)
            .map(u64::from),
        bytes: sizes
            .split(':')
            .map(part)
            .sum::<Option<u64>>()?
            .max(ALIGNMENT),
    })
}

fn transaction(text: &str) -> Option<Transaction> {
    let [id, _, from_pid, _, to_pid, _, code, flags, rest] = scan(
        text,
        "transaction {}: {} from {}:{} to {}:{} code {} flags {} {}",
    )?;
    Some(Transaction {
        id: id.parse().ok()?,
        from_pid: from_pid.parse().ok()?,
        to_pid: to_pid.parse().ok()?,
        code: hex(code)?,
        oneway: hex(flags)? & TF_ONE_WAY != 0,
        age_ms: scan(rest, "{} elapsed {}ms{}").and_then(|[_, age, _]| age.parse().ok()),
    })
}
