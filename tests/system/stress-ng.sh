#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# stress-ng's binderfs stressor: two workers mount, add and remove devices, and unmount.

# shellcheck source=tests/system/ktap-lib
. ktap-lib
require_programs stress-ng
require_binderfs

# It exits with 0 when it skips the stressor, too.
check stress_ng_binderfs expect_line '.* passed: 2: binderfs \(2\)' \
	stress-ng --binderfs 2 --binderfs-ops 4 --verify --temp-path /tmp
finish
