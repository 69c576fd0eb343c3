# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Facts about the kernel build directory $kdir, for the scripts that source this file.
: "${kdir:?}"

# The value of CONFIG_$1, or nothing. Only some kernels quote strings in auto.conf.
config() {
	sed -n "s/^CONFIG_$1=\"\{0,1\}\([^\"]*\)\"\{0,1\}\$/\1/p" "$kdir/include/config/auto.conf"
}

# What `uname -r` says on that kernel.
kernel_release() {
	sed -n 's/^#define UTS_RELEASE "\(.*\)"$/\1/p' "$kdir/include/generated/utsrelease.h"
}

# The upstream version, as in 6.18.15.
kernel_version() {
	awk '$2 ~ /^LINUX_VERSION_(MAJOR|PATCHLEVEL|SUBLEVEL)$/ { print $3 }' \
		"$kdir/include/generated/uapi/linux/version.h" | paste -sd.
}

is_prepared() {
	[ -r "$kdir/include/config/auto.conf" ] && [ -r "$kdir/include/generated/utsrelease.h" ] &&
		[ -r "$kdir/include/generated/uapi/linux/version.h" ]
}

has_rust_metadata() {
	[ -e "$kdir/rust/libkernel.rmeta" ]
}

# The Debian package that holds this kernel's source.
source_package() {
	echo "linux-source-$(kernel_version | cut -d. -f1,2)"
}

source_tarball() {
	printf '%s\n' "${KERNEL_SOURCE:-/usr/src/$(source_package).tar.xz}"
}
