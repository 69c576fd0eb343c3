#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# The kernel's own selftest of binderfs, one case at a time.

# shellcheck source=tests/system/ktap-lib
. ktap-lib
require_programs binderfs_test
require_binderfs

# The pattern does not match a case that skips itself.
passes() {
	expect_line "ok 1 global.$1" binderfs_test -t "$1"
}

check binderfs_test_privileged passes binderfs_test_privileged
for name in binderfs_test_unprivileged binderfs_stress; do
	if [ -e /proc/self/ns/user ]; then
		check $name passes $name
	else
		skip $name "needs user namespaces"
	fi
done
finish
