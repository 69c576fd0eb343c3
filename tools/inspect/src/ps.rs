// SPDX-License-Identifier: GPL-2.0

//! `ps`: who has Binder open.

use std::fmt::{self, Display};

use comfy_table::{CellAlignment, Table, presets};
use serde::Serialize;

use crate::name::{Name, Process};
use crate::pool::Load;
use crate::report::Filter;
use crate::snapshot::{Endpoint, Snapshot};
use crate::space::{Space, Surveyor};
use crate::units::{or_unknown, size};

#[derive(Serialize)]
pub struct Ps {
    endpoints: Vec<Row>,
}

#[derive(Serialize)]
struct Row {
    #[serde(flatten)]
    process: Process,
    context: Name,
    threads: Load,
    nodes: usize,
    handles: usize,
    space: Space,
    frozen: Option<bool>,
}

pub fn report(snapshot: &Snapshot, filter: &Filter) -> Ps {
    let surveyor = Surveyor::new(snapshot);
    let row = |endpoint: &Endpoint| Row {
        process: snapshot.process(endpoint.pid),
        context: endpoint.context.clone(),
        threads: endpoint.load(),
        nodes: endpoint.nodes.len(),
        handles: endpoint.handles.len(),
        space: surveyor.space(endpoint),
        frozen: endpoint.details.as_ref().and_then(|details| details.frozen),
    };
    let endpoints = snapshot.endpoints.iter();
    let shown = endpoints.filter(|endpoint| filter.accepts(&endpoint.context, [endpoint.pid]));
    Ps {
        endpoints: shown.map(row).collect(),
    }
}

impl Display for Ps {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        use CellAlignment::{Left, Right};
        let columns = [
            ("PID", Right),
            ("NAME", Left),
            ("CONTEXT", Left),
            ("BUSY", Right),
            ("NODES", Right),
            ("HANDLES", Right),
            ("BUFFERS", Right),
            ("ONEWAY", Right),
            ("FROZEN", Left),
        ];
        let share = |used: Option<u64>, of: Option<u64>| {
            format!(
                "{}/{}",
                or_unknown(used.map(size)),
                or_unknown(of.map(size))
            )
        };
        let mut table = Table::new();
        table
            .load_style(presets::NOTHING)
            .set_header(columns.map(|(title, _)| title));
        for row in &self.endpoints {
            table.add_row([
                row.process.pid.to_string(),
                or_unknown(row.process.name.as_ref()),
                row.context.to_string(),
                format!("{}/{}", row.threads.busy, or_unknown(row.threads.limit)),
                row.nodes.to_string(),
                row.handles.to_string(),
                share(Some(row.space.used), row.space.mapped),
                share(row.space.oneway_used, row.space.oneway_limit),
                or_unknown(row.frozen.map(|frozen| if frozen { "yes" } else { "no" })),
            ]);
        }
        for (column, (_, alignment)) in table.column_iter_mut().zip(columns) {
            column.set_padding((0, 2)).set_cell_alignment(alignment);
        }
        writeln!(f, "{}", table.trim_fmt())
    }
}
