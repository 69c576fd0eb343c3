#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# libgbinder, which Waydroid uses, against rsb_hub on /dev/binder.

# shellcheck source=tests/system/hub-lib
. hub-lib
require_programs binder-list binder-ping

# The hub speaks the service manager's protocol of Android 16.
mount -t tmpfs tmpfs /etc
printf '[General]\nApiLevel = 36\n' >/etc/gbinder.conf

start_hub_and_service
check binder_list_lists_a_service expect_line power binder-list -d /dev/binder
check binder_list_works_asynchronously expect_line power binder-list --async -d /dev/binder
check binder_ping_reaches_the_hub expect_line OK binder-ping -d /dev/binder manager
check binder_ping_reaches_a_service expect_line OK binder-ping -d /dev/binder power

stop_service
wait_until service_is_gone >/dev/null 2>&1
check binder_ping_misses_a_dead_service expect_status 1 binder-ping -d /dev/binder power
stop_hub
finish
