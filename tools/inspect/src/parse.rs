// SPDX-License-Identifier: GPL-2.0

//! Finds the state files in any text, by their first lines, and joins them into a snapshot.

mod endpoints;
mod log;
mod scan;
mod state;
mod stats;

use std::collections::{HashMap, VecDeque};

use crate::name::Name;
use crate::snapshot::{Endpoint, Listing, Snapshot};
use scan::scan;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum File {
    State,
    OneProcess,
    Transactions,
    Stats,
    Endpoints,
}

impl File {
    fn starting_with(line: &str) -> Option<Self> {
        // A shell prompt or a file name may precede it.
        match line.strip_suffix(':')?.rsplit_once("binder ")?.1 {
            _ if line.starts_with("context ") => None,
            "state" => Some(Self::State),
            "proc state" => Some(Self::OneProcess),
            "transactions" => Some(Self::Transactions),
            "stats" => Some(Self::Stats),
            "endpoints" => Some(Self::Endpoints),
            _ => None,
        }
    }
}

/// One copy of one file.
struct Section {
    file: File,
    endpoints: Vec<Endpoint>,
    in_thread: bool,
}

#[derive(Default)]
pub struct Parser {
    sections: Vec<Section>,
    snapshot: Snapshot,
}

impl Parser {
    pub fn feed(&mut self, text: &str) {
        let mut in_section = false;
        // Files joined with `cat` keep their byte-order marks.
        let is_padding =
            |character: char| character.is_whitespace() || "\u{feff}\0\x1a".contains(character);
        for line in text
            .split(['\n', '\r'])
            .map(|line| line.trim_matches(is_padding))
        {
            if let Some(file) = File::starting_with(line) {
                in_section = true;
                self.sections.push(Section {
                    file,
                    endpoints: Vec::new(),
                    in_thread: false,
                });
                continue;
            }
            // A bug report puts a row of dashes between its parts.
            in_section &= !line.starts_with("------");
            let known = line.is_empty()
                || (in_section && self.section_line(line).is_some())
                || log::line(line, &mut self.snapshot.log).is_some();
            self.snapshot.skipped_lines += usize::from(!known);
        }
    }

    fn section_line(&mut self, line: &str) -> Option<()> {
        let Section {
            file,
            endpoints,
            in_thread,
        } = self.sections.last_mut()?;
        if *file == File::Endpoints {
            return endpoints::line(line, endpoints, &mut self.snapshot.names);
        }
        if let Some([pid]) = scan(line, "proc {}") {
            endpoints.push(Endpoint {
                pid: pid.parse().ok()?,
                ..Endpoint::default()
            });
            *in_thread = false;
            return Some(());
        }
        // Lines ahead of the first endpoint (totals, dead nodes) are known, but not needed.
        let mut nobody = Endpoint::default();
        let endpoint = endpoints.last_mut().unwrap_or(&mut nobody);
        match scan(line, "context {}") {
            // The line follows `proc` at once; any later one is someone else's text.
            Some([name]) if endpoint.context.as_str().is_empty() => {
                endpoint.context = Name::from_escaped(name);
                Some(())
            }
            _ if *file == File::Stats => stats::line(line, &mut endpoint.stats),
            _ => state::line(line, endpoint, in_thread),
        }
    }

    pub fn found_nothing(&self) -> bool {
        self.sections.is_empty() && self.snapshot.log.is_empty()
    }

    pub fn finish(self) -> Snapshot {
        let mut snapshot = self.snapshot;
        let mut files: HashMap<File, Vec<Endpoint>> = HashMap::new();
        for Section {
            file, endpoints, ..
        } in self.sections
        {
            if file == File::OneProcess || !files.contains_key(&file) {
                files.entry(file).or_default().extend(endpoints);
            } else {
                snapshot.repeated_files += 1;
            }
        }
        (snapshot.listing, snapshot.endpoints) = [
            (File::State, Listing::Complete),
            (File::OneProcess, Listing::Complete),
            (File::Transactions, Listing::CallsOnly),
        ]
        .into_iter()
        .find_map(|(file, listing)| Some((listing, files.remove(&file)?)))
        .unwrap_or_default();

        let listed = &mut snapshot.endpoints;
        join(listed, files.remove(&File::Stats), |to, from| {
            to.stats = from.stats
        });
        join(listed, files.remove(&File::Endpoints), |to, from| {
            to.details = from.details
        });
        listed.sort_by(|a, b| (a.pid, &a.context).cmp(&(b.pid, &b.context)));
        snapshot
    }
}

/// The files are read at different moments, so position alone does not pair their endpoints.
/// It only settles which is which when a process opened one context several times.
fn join(
    listed: &mut [Endpoint],
    file: Option<Vec<Endpoint>>,
    take: impl Fn(&mut Endpoint, Endpoint),
) {
    let key = |endpoint: &Endpoint| (endpoint.pid, endpoint.context.clone());
    let mut others: HashMap<_, VecDeque<_>> = HashMap::new();
    for other in file.unwrap_or_default() {
        others.entry(key(&other)).or_default().push_back(other);
    }
    for endpoint in listed {
        if let Some(other) = others.get_mut(&key(endpoint)).and_then(VecDeque::pop_front) {
            take(endpoint, other);
        }
    }
}
