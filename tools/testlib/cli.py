# SPDX-License-Identifier: GPL-2.0
"""The command line of tools/test."""

import argparse

from vmlib.kernel import DRIVERS

from . import host_tests, vm_tests
from .results import Report

_EVERY_CHANGE = (("lts", "ours"), ("lts", "c"), ("debug", "ours"))
_OTHER_KERNELS = (("stable", "ours"), ("arm64", "ours"), ("debian", "ours"), ("lts", "built-in"))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tools/test",
        description="Runs the host tests, then the suite on lts (with our driver and with the C"
        " driver) and on debug. --kernel, --driver or PROGRAM run one VM instead.",
    )
    add = parser.add_argument
    add("--all", action="store_true", help="also every other kernel, built in, and the package")
    add("--host", action="store_true", help="only the host tests")
    add("--kernel", metavar="NAME|DIR", help="as for tools/vm")
    add("--driver", choices=DRIVERS, help="as for tools/vm")
    add("programs", nargs="*", metavar="PROGRAM", help="such as oneway_test or power.sh")
    return parser


def main() -> int:
    parser = _parser()
    options = parser.parse_args()
    one_vm = bool(options.kernel or options.driver or options.programs)
    if one_vm + options.all + options.host > 1:
        parser.error("choose one of --all, --host, and --kernel, --driver or PROGRAM")

    report = Report()
    if one_vm:
        vm_tests.run(report, options.kernel or "lts", options.driver or "ours", options.programs)
        return report.finish()
    host_tests.run(report)
    if not options.host:
        for kernel, driver in (*_EVERY_CHANGE, *(_OTHER_KERNELS if options.all else ())):
            vm_tests.run(report, kernel, driver, [])
        report.section("tools/vm")
        host_tests.run_unittests(report, "*_vm.py")
    if options.all:
        report.section("package")
        host_tests.run_program(report, "debian_vm", ["tests/packaging/debian_vm"])
    return report.finish()
