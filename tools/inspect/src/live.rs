// SPDX-License-Identifier: GPL-2.0

//! Reads the running driver's state files, or says why that is impossible.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use crate::name::Name;
use crate::parse::Parser;
use crate::snapshot::Snapshot;

const MOUNT_BINDERFS: &str =
    "mkdir -p /run/binder-stats && mount -t binder -o stats=global binder /run/binder-stats";

/// A directory in debugfs or binderfs.
pub struct Live(PathBuf);

impl Live {
    pub fn find() -> Result<Self> {
        let mut forbidden = None;
        for directory in candidates() {
            match File::open(directory.join("state")) {
                Ok(_) => return Ok(Self(directory)),
                Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                    forbidden = Some(directory)
                }
                Err(_) => {}
            }
        }
        if !Path::new("/proc/mounts").exists() {
            bail!("/proc is not mounted: run `mount -t proc proc /proc`");
        }
        if !driver_is_loaded() {
            bail!(
                "no Binder driver is loaded: run `modprobe rust_binder`, \
                 or read a saved dump with --from"
            );
        }
        if let Some(directory) = forbidden {
            bail!(
                "no permission to read {directory:?}: run as root (on Android, after `adb root`)"
            );
        }
        if mount_points("debugfs").is_empty() {
            bail!(
                "debugfs is not mounted: run `mount -t debugfs debugfs /sys/kernel/debug`, \
                 or, without debugfs, `{MOUNT_BINDERFS}`"
            );
        }
        bail!("this Binder driver has no files in debugfs: run `{MOUNT_BINDERFS}`");
    }

    /// `None` if `path` is a saved copy.
    pub fn at(path: &Path) -> Option<Self> {
        let path = path.canonicalize().ok()?;
        candidates().contains(&path).then_some(Self(path))
    }

    pub fn snapshot(&self) -> Result<Snapshot> {
        let mut files = vec![
            "transaction_log",
            "failed_transaction_log",
            "state",
            "stats",
        ];
        files.extend(self.0.join("endpoints").exists().then_some("endpoints"));
        let mut snapshot = self.read(&files)?;
        if sees_the_drivers_pids() {
            for endpoint in &snapshot.endpoints {
                // This name is newer than the driver's, which dates from the open.
                if let Ok(name) = fs::read(format!("/proc/{}/comm", endpoint.pid)) {
                    let name = Name::from_bytes(name.strip_suffix(b"\n").unwrap_or(&name));
                    snapshot.names.insert(endpoint.pid, name);
                }
            }
        }
        Ok(snapshot)
    }

    /// Cheap enough to poll, unlike `state`.
    pub fn failure_log(&self) -> Result<Snapshot> {
        self.read(&["failed_transaction_log"])
    }

    fn read(&self, files: &[&str]) -> Result<Snapshot> {
        let mut parser = Parser::default();
        for path in files.iter().map(|file| self.0.join(file)) {
            let bytes = fs::read(&path).with_context(|| format!("cannot read {path:?}"))?;
            parser.feed(&String::from_utf8_lossy(&bytes));
        }
        Ok(parser.finish())
    }
}

fn candidates() -> Vec<PathBuf> {
    let under = |filesystem, name| {
        mount_points(filesystem)
            .into_iter()
            .map(move |at| at.join(name))
    };
    under("debugfs", "binder")
        .chain(under("binder", "binder_logs"))
        .collect()
}

fn mount_points(filesystem: &str) -> Vec<PathBuf> {
    let mounts = fs::read("/proc/mounts").unwrap_or_default();
    String::from_utf8_lossy(&mounts)
        .lines()
        .filter_map(|mount| match mount.split(' ').collect::<Vec<_>>()[..] {
            [_, point, kind, ..] if kind == filesystem => Some(point.replace("\\040", " ").into()),
            _ => None,
        })
        .collect()
}

fn driver_is_loaded() -> bool {
    let lists_binder = |list| {
        fs::read_to_string(list).is_ok_and(|text| text.lines().any(|line| line.ends_with("binder")))
    };
    lists_binder("/proc/filesystems") || lists_binder("/proc/misc")
}

/// The files hold pids of the initial namespace. In a container those name other processes.
fn sees_the_drivers_pids() -> bool {
    const INITIAL_NAMESPACE: &str = "pid:[4026531836]";
    fs::read_link("/proc/self/ns/pid")
        .map_or(true, |namespace| namespace == Path::new(INITIAL_NAMESPACE))
}
