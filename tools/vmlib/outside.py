# SPDX-License-Identifier: GPL-2.0
"""Programs that nobody here wrote, for tests/system: from Debian and from the kernel's source."""

import re
from pathlib import Path

from . import cache, sources, toolroot
from .arch import X86_64, Arch
from .errors import VmError
from .paths import CACHE
from .progress import capture, step

_PACKAGES = (f"libgbinder-tools/{toolroot.BACKPORTS}", "stress-ng")
_PROGRAMS = ("/usr/bin/binder-list", "/usr/bin/binder-ping", "/usr/bin/stress-ng")

# The selftest's source is unchanged, but an emulated CPU can overrun its harness's 30 seconds.
_PATIENT_SELFTEST = """\
#define _GNU_SOURCE
#include "kselftest_harness.h"
#undef TEST_TIMEOUT_DEFAULT
#define TEST_TIMEOUT_DEFAULT 900
#include "filesystems/binderfs/binderfs_test.c"
"""


def _copy_debian_programs(root: Path) -> None:
    """Copy the programs out of the tool root, with their shared libraries and loader."""
    toolroot.ensure(_PACKAGES)
    listing = capture(toolroot.command(["ldd", *_PROGRAMS]))
    if "not found" in listing:
        raise VmError(f"a library is missing from {toolroot.ROOT}:\n{listing}")
    libraries = sorted(set(re.findall(r"(/\S+) \(0x", listing)))
    copy = ["cp", "--dereference", "--parents", *_PROGRAMS, *libraries, str(root)]
    step("copying libgbinder's tools and stress-ng", toolroot.command(copy), log="outside")


def _build_selftest(arch: Arch, root: Path) -> None:
    toolroot.ensure(arch.packages)
    source = root.with_name("binderfs_test.c")
    source.write_text(_PATIENT_SELFTEST)
    output = root / "usr/bin/binderfs_test"
    output.parent.mkdir(parents=True, exist_ok=True)
    line: list[str | Path] = [f"{arch.cross_compile}gcc", "-O1", "-static", "-pthread", "-s"]
    line += ["-I", sources.tree(sources.LTS) / "tools/testing/selftests", source, "-o", output]
    step("building the kernel's binderfs_test", toolroot.command(line), log="outside")


def build(arch: Arch) -> Path:
    """A directory to lay over the guest's root. The tool root's programs run on x86-64 only."""
    directory = CACHE / "outside" / arch.name
    root = directory / "root"

    def fill() -> None:
        cache.fresh_directory(root)
        _build_selftest(arch, root)
        if arch == X86_64:
            _copy_debian_programs(root)

    key = cache.digest(cache.content_key([Path(__file__)]), sources.LTS.sha256)
    cache.once(directory / "stamp", key, fill)
    return root
