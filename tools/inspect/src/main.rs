// SPDX-License-Identifier: GPL-2.0

//! binder-inspect: turns the Binder driver's state files into answers.

mod decode;
mod failures;
mod graph;
mod live;
mod name;
mod parse;
mod pool;
mod ps;
mod report;
mod saved;
mod snapshot;
mod space;
mod units;
mod waits;

use std::io;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{Parser, Subcommand};

use live::Live;
use report::{Filter, print};
use snapshot::{Listing, Snapshot};

const FOUND_A_HANG: u8 = 1;
const FAILED: u8 = 2;

/// Shows who uses Binder, who waits for whom, and why transactions fail.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit status: 0; 1 if `waits` names a deadlock or an exhausted pool; 2 on an error."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Read a saved dump, a bug report or a directory of state files; - is standard input
    #[arg(long, global = true, value_name = "PATH")]
    from: Vec<PathBuf>,
    /// Print JSON; with --follow, one object a line
    #[arg(long, global = true)]
    json: bool,
    #[command(flatten)]
    filter: Filter,
}

#[derive(Subcommand)]
enum Command {
    /// Who has Binder open, and how much of its threads and buffer space is in use
    Ps,
    /// Who is waiting for whom; names deadlocks and exhausted thread pools
    Waits {
        /// Age at which calls that might only be slow count as stuck
        #[arg(long, value_name = "MILLISECONDS", default_value_t = 5000)]
        stuck_after: u64,
    },
    /// Recent failed transactions, and for lack of space who holds it
    Failures {
        /// Keep running and print new failures as they happen
        #[arg(long, short)]
        follow: bool,
    },
    /// Who holds handles to whom, as Graphviz DOT
    Graph,
}

fn run(arguments: &Arguments) -> Result<ExitCode> {
    let Arguments { filter, json, .. } = arguments;
    let live = match arguments.from.as_slice() {
        [] => Some(Live::find()?),
        [path] => Live::at(path),
        _ => None,
    };
    let read = |needed: Listing| -> Result<Snapshot> {
        let snapshot = match &live {
            Some(live) => live.snapshot()?,
            None => saved::snapshot(&arguments.from)?,
        };
        snapshot.notes().for_each(report::note);
        snapshot.require(needed)?;
        Ok(snapshot)
    };

    match arguments.command {
        Command::Ps => print(&ps::report(&read(Listing::Complete)?, filter), *json)?,
        Command::Graph => print(&graph::report(&read(Listing::Complete)?, filter), *json)?,
        Command::Failures { follow: false } => {
            print(&failures::report(&read(Listing::Absent)?, filter), *json)?;
        }
        Command::Failures { follow: true } => {
            let live = live.context("--follow needs a running driver, not a saved dump")?;
            failures::follow(&live, filter, *json)?;
        }
        Command::Waits { stuck_after } => {
            let waits = waits::report(&read(Listing::CallsOnly)?, filter, stuck_after);
            print(&waits, *json)?;
            if waits.found_a_hang() {
                return Ok(FOUND_A_HANG.into());
            }
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn main() -> ExitCode {
    run(&Arguments::parse()).unwrap_or_else(|error| {
        if error.downcast_ref().map(io::Error::kind) == Some(io::ErrorKind::BrokenPipe) {
            return ExitCode::SUCCESS;
        }
        report::note(format_args!("{error:#}"));
        FAILED.into()
    })
}
