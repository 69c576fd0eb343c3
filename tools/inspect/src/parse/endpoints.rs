// SPDX-License-Identifier: GPL-2.0

//! Lines of rust_binder's `endpoints`: key-value pairs, of which unknown ones are ignored.

use std::collections::HashMap;
use std::str::FromStr;

use crate::name::Name;
use crate::snapshot::{Details, Endpoint, Holding};

struct Pairs<'a>(Vec<&'a str>);

impl Pairs<'_> {
    fn get<T: FromStr>(&self, key: &str) -> Option<T> {
        self.0.chunks_exact(2).find(|pair| pair[0] == key)?[1]
            .parse()
            .ok()
    }

    fn name(&self, key: &str) -> Option<Name> {
        Some(Name::from_escaped(&self.get::<String>(key)?))
    }
}

pub fn line(
    line: &str,
    endpoints: &mut Vec<Endpoint>,
    names: &mut HashMap<u32, Name>,
) -> Option<()> {
    let holder = line.strip_prefix("holder ");
    // Split at single spaces, because a name may be empty.
    let pairs = Pairs(holder.unwrap_or(line).split(' ').collect());
    let pid = pairs.get("pid")?;
    if holder.is_some() {
        endpoints
            .last_mut()?
            .details
            .as_mut()?
            .holders
            .push(Holding {
                pid,
                buffers: pairs.get("buffers")?,
                bytes: pairs.get("bytes")?,
                oneway_bytes: pairs.get("oneway_bytes")?,
            });
    } else {
        line.strip_prefix("endpoint ")?;
        endpoints.push(Endpoint {
            pid,
            context: pairs.name("context")?,
            // Kept even if incomplete, so that its holders do not go to the endpoint before.
            details: details(&pairs),
            ..Endpoint::default()
        });
        endpoints.last()?.details.as_ref()?;
    }
    if let Some(name) = pairs.name("name").filter(|name| !name.as_str().is_empty()) {
        names.entry(pid).or_insert(name);
    }
    Some(())
}

fn details(pairs: &Pairs) -> Option<Details> {
    Some(Details {
        frozen: pairs.get::<u8>("frozen").map(|frozen| frozen != 0),
        max_threads: pairs.get("max_threads"),
        mapped: pairs.get("mapped")?,
        used: pairs.get("used")?,
        largest_gap: pairs.get("largest_gap")?,
        oneway_used: pairs.get("oneway_used")?,
        oneway_limit: pairs.get("oneway_limit")?,
        holders: Vec::new(),
    })
}
