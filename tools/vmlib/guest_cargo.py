# SPDX-License-Identifier: GPL-2.0
"""Builds the guest's Rust programs, statically, with the host's cargo."""

import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

from . import cache, host
from .arch import X86_64, Arch
from .paths import BUILD, CACHE, CHECKOUT
from .progress import capture, step

TARGET_DIRECTORY = CACHE / "cargo"
_COMPILED_SUFFIXES = {".rs", ".aidl", ".toml", ".lock"}


@dataclass(frozen=True)
class Crate:
    directory: Path
    cargo_arguments: tuple[str, ...] = ()


CRATES = {
    "examples": Crate(CHECKOUT / "examples", ("-p", "binder-examples", "-p", "rsbinder-tools")),
    "inspect": Crate(CHECKOUT / "tools/inspect"),
}


def obstacle(arch: Arch) -> str | None:
    """Why the host cannot build Rust programs for `arch`, if it cannot."""
    if arch == X86_64:
        return None
    rustc = Path(host.cargo()).with_name("rustc")
    libraries = capture([rustc, "--print", "target-libdir", "--target", arch.rust_target]).strip()
    if Path(libraries).is_dir() and shutil.which(f"{arch.cross_compile}gcc"):
        return None
    return f"the host needs Rust's {arch.rust_target} target and {arch.cross_compile}gcc"


def _build(name: str, arch: Arch, published: Path) -> None:
    host.require({"cc": "gcc", "/usr/lib/x86_64-linux-gnu/libc.a": "libc6-dev"})
    crate = CRATES[name]
    line = [host.cargo(), "build", "--release", "--locked", f"--target={arch.rust_target}"]
    line += ["--message-format=json-render-diagnostics", *crate.cargo_arguments]
    flags = "-C target-feature=+crt-static"
    if arch.cross_compile:
        flags += f" -C linker={arch.cross_compile}gcc"
    env = {**os.environ, "RUSTFLAGS": flags, "CARGO_TARGET_DIR": str(TARGET_DIRECTORY)}
    title = f"building {crate.directory.relative_to(CHECKOUT)}/ with cargo"
    output = step(title, line, cwd=crate.directory, env=env, log=f"cargo-{name}")
    for message in output.splitlines():
        if message.startswith("{") and (program := json.loads(message).get("executable")):
            cache.publish(Path(program), published / Path(program).name)


def build(name: str, arch: Arch) -> list[Path]:
    output = BUILD / f"{name}-{arch.name}"
    inputs = cache.files_under([CRATES[name].directory])
    key = cache.content_key(file for file in inputs if file.suffix in _COMPILED_SUFFIXES)
    # One lock for all clones, whose programs have the same names in the target directory.
    cache.once(output / "stamp", key, lambda: _build(name, arch, output / "bin"), "cargo")
    return sorted(output.glob("bin/[!.]*"))
