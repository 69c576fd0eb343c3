/* SPDX-License-Identifier: GPL-2.0 */
/* Mounts of binderfs beyond the one that every case gets. */
#ifndef TESTS_LIB_BINDERFS_H
#define TESTS_LIB_BINDERFS_H

#include <sys/mount.h>

#include "endpoint.h"

#include <linux/android/binderfs.h>

/* An empty directory that vanishes with the case. The first call hides the real /tmp. */
const char *scratch_directory(void);

/* Returns the mount point. Skips the case if the kernel has no binderfs. */
const char *binderfs_mount(const char *options);

/* BINDER_CTL_ADD: returns what ioctl() does. @device, if not NULL, gets the answer. */
int binderfs_try_add(const char *root, const char *name, struct binderfs_device *device);
/* Returns the new device's path. */
const char *binderfs_add(const char *root, const char *name);

/* The names in a directory, sorted and joined by commas. */
const char *list_directory(const char *path);

#ifndef INSIDE_TEST_LIBRARY
#define binderfs_mount(...) AT(binderfs_mount(__VA_ARGS__))
#define binderfs_add(...) AT(binderfs_add(__VA_ARGS__))
#endif

#endif
