#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# rsbinder's tools, used as their manual says: a device on binderfs, a hub, and queries.

# shellcheck source=tests/system/hub-lib
. hub-lib
require_programs rsb_device
require_binderfs

device_is_created() {
	rsb_device rsb-test --mode 0660
	trap 'rm /dev/rsb-test' EXIT
	grep '^binder /dev/binderfs binder ' /proc/mounts
	expect_line 'character special file 660' stat -L -c '%F %a' /dev/rsb-test
	expect_line '.*Device rsb-test already exists' rsb_device rsb-test
}

dump_is_written_to_a_passed_descriptor() {
	expect_line "    pid=$service uid=0 .*" rsb_service dump manager power
}

# rsb_device mounts binderfs itself.
umount -l /dev/binderfs 2>/dev/null
check rsb_device_mounts_binderfs_and_adds_a_device device_is_created
check rsb_service_finds_no_hub_at_first expect_status 2 rsb_service list

start_hub_and_service
check rsb_service_lists_a_service expect_line power rsb_service list
check rsb_hub_knows_the_services_pid expect_line "power +pid=$service" rsb_service info
check rsb_service_misses_an_unknown_name expect_status 1 rsb_service check unknown
check rsb_service_dumps_the_hub dump_is_written_to_a_passed_descriptor
check a_second_rsb_hub_is_refused expect_status 1 timeout 120 rsb_hub --insecure-allow-all
check another_device_has_no_hub expect_status 2 rsb_service --device rsb-test list

stop_service
check rsb_hub_drops_a_dead_service wait_until service_is_gone
stop_hub
check rsb_hub_stops_cleanly test $? -eq 0
finish
