// SPDX-License-Identifier: GPL-2.0

//! Lines of `transaction_log` and `failed_transaction_log`. These files have no first line to
//! know them by, so their entries are recognised anywhere.

use super::scan::scan;
use crate::name::Name;
use crate::snapshot::{Kind, Log, LogEntry};

pub fn line(line: &str, log: &mut Log) -> Option<()> {
    // From the right, since the context's name may hold anything.
    let (head, tail) = line.rsplit_once(" node ")?;
    let [id, kind, from_pid, from_tid, to_pid, _, context] =
        scan(head, "{}: {} from {}:{} to {}:{} context {}")?;
    let [node, handle, data_size, _, result, errno, end] =
        scan(tail, "{} handle {} size {}:{} ret {}/{} l={}")?;
    // The kernel prints unsigned values with %d.
    let unsigned = |text: &str| text.parse::<i64>().ok().map(|value| value as u32);
    let kind = match kind.trim_end() {
        "call" => Kind::Call,
        "async" => Kind::Oneway,
        "reply" => Kind::Reply,
        _ => return None,
    };
    let entry = LogEntry {
        kind,
        context: Name::from_escaped(context),
        from_pid: from_pid.parse().ok()?,
        from_tid: from_tid.parse().ok()?,
        to_pid: to_pid.parse().ok()?,
        node: node.parse().ok()?,
        handle: Some(unsigned(handle)?).filter(|_| kind != Kind::Reply),
        data_size: unsigned(data_size)?,
        result: result.parse().ok()?,
        errno: Some(errno.parse::<i32>().ok()?.unsigned_abs()).filter(|&errno| errno != 0),
    };
    if !end.ends_with("(incomplete)") {
        log.add(id.parse().ok()?, entry);
    }
    Some(())
}
