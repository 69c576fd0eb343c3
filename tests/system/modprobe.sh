#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# The module as insmod, modprobe and the kernel's automatic loading find it.

# shellcheck source=tests/system/ktap-lib
. ktap-lib

MODULE=${BINDER_MODULE:-/rust_binder.ko}
SYSFS=/sys/module/rust_binder
MODULES=/lib/modules/$(uname -r)
LOADER=/proc/sys/kernel/modprobe

[ -e $SYSFS/parameters/devices ] || skip_all "rust_binder only: the C driver is no such module"
[ -e $SYSFS/refcnt ] || skip_all "the driver is built in, or this kernel cannot unload modules"
[ -r "$MODULE" ] || skip_all "set BINDER_MODULE to the path of rust_binder.ko"
[ ! -e "$MODULES" ] || skip_all "will not touch the modules installed in $MODULES"

unload() {
	[ ! -e $SYSFS ] || wait_until rmmod rust_binder
}

quoted_devices() {
	unload
	insmod "$MODULE" 'devices="a,b"'
	test -c /dev/a
	test -c /dev/b
}

loaded_as_binder_linux() {
	unload
	modprobe binder_linux devices=anbox-binder
	test -c /dev/anbox-binder
}

loaded_by_mounting() {
	unload
	unshare -m sh -c 'mount -t binder binder /mnt && test -c /mnt/binder-control'
}

devices=$(cat $SYSFS/parameters/devices)
permissions=$(for name in $(echo "$devices" | tr ',"' '  '); do stat -c '%a %u:%g %n' "/dev/$name"; done)
loader=$(cat $LOADER)
mkdir -p "$MODULES"
cp "$MODULE" "$MODULES/rust_binder.ko"
depmod
command -v modprobe >$LOADER

check mod_1_insmod_with_quoted_devices quoted_devices
check mod_2_modprobe_binder_linux loaded_as_binder_linux
check mod_2_mounting_binderfs_loads_the_module loaded_by_mounting

echo "$loader" >$LOADER
rm -r "$MODULES"
unload 2>/dev/null
insmod "$MODULE" "devices=$devices" || exit
echo "$permissions" | while read -r mode owner path; do
	[ -z "$path" ] || { chown "$owner" "$path" && chmod "$mode" "$path"; }
done
finish
