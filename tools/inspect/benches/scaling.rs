// SPDX-License-Identifier: GPL-2.0

//! `cargo bench`: how each command's time grows with the dump. A measurement, not a test.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};

const NODES_PER_PROCESS: usize = 100;
const RUNS: u64 = 3;

/// Each process holds a handle to every node of the next one, and is deadlocked on it. One
/// call has failed for lack of space.
fn write_dump(path: &Path, nodes: usize) -> io::Result<()> {
    let processes = nodes / NODES_PER_PROCESS;
    let mut out = BufWriter::new(File::create(path)?);
    writeln!(
        out,
        "1: call  from 1:1 to 2:0 context binder node 200 handle 1 size 64:0 ret 29201/-28 l=1"
    )?;
    writeln!(out, "binder state:")?;
    for pid in 1..=processes {
        let (before, after) = ((pid + processes - 2) % processes + 1, pid % processes + 1);
        let call = "code 1 flags 10 pri 0:120 a0 r0 elapsed 9000ms";
        writeln!(
            out,
            "proc {pid}\ncontext binder\n  thread {pid}: l 12 need_return 0 tr 0"
        )?;
        writeln!(
            out,
            "    outgoing transaction {pid}: 0 from {pid}:{pid} to {after}:0 {call}"
        )?;
        let ids = |pid: usize| pid * NODES_PER_PROCESS..(pid + 1) * NODES_PER_PROCESS;
        for node in ids(pid) {
            writeln!(
                out,
                "  node {node}: u{node:016x} c{node:016x} pri 0:139 hs 1 hw 1 ls 0 lw 0 is 1 iw 1 tr 1 proc {before}"
            )?;
        }
        for (handle, node) in ids(after).enumerate() {
            writeln!(
                out,
                "  ref {node}: desc {handle} node {node} s 1 w 1 d 0000000000000000"
            )?;
        }
        writeln!(out, "  buffer {before}: 0 size 0:0:0 active")?;
        writeln!(
            out,
            "  pending transaction {before}: 0 from {before}:{before} to {pid}:0 {call}"
        )?;
    }
    out.flush()
}

/// User and system time of the finished children, which other load on the machine hardly moves.
fn child_milliseconds() -> io::Result<u64> {
    const MILLISECONDS_PER_TICK: u64 = 10;
    let stat = fs::read_to_string("/proc/self/stat")?;
    let cutime_and_cstime = stat.split(' ').skip(15).take(2);
    let ticks: u64 = cutime_and_cstime.flat_map(str::parse::<u64>).sum();
    Ok(ticks * MILLISECONDS_PER_TICK)
}

fn mean_milliseconds(command: &str, dump: &Path) -> io::Result<u64> {
    let before = child_milliseconds()?;
    for _ in 0..RUNS {
        let status = Command::new(env!("CARGO_BIN_EXE_binder-inspect"))
            .args([command, "--from"])
            .arg(dump)
            .stdout(Stdio::null())
            .status()?;
        assert_eq!(status.code(), Some(i32::from(command == "waits")));
    }
    Ok((child_milliseconds()? - before) / RUNS)
}

fn main() -> io::Result<()> {
    let commands = ["ps", "waits", "failures", "graph"];
    let dump = Path::new(env!("CARGO_TARGET_TMPDIR")).join("scaling.txt");
    println!("Milliseconds of CPU time, mean of {RUNS}; as many handles as nodes.");
    println!(
        "{:>9}{:>6}{}",
        "nodes",
        "MB",
        commands.map(|name| format!("{name:>10}")).concat()
    );
    for nodes in [100_000, 200_000, 400_000, 800_000] {
        write_dump(&dump, nodes)?;
        print!("{nodes:>9}{:>6}", fs::metadata(&dump)?.len() / 1_000_000);
        for command in commands {
            print!("{:>10}", mean_milliseconds(command, &dump)?);
        }
        println!();
    }
    fs::remove_file(dump)
}
