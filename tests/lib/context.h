/* SPDX-License-Identifier: GPL-2.0 */
/* Which device a case uses, and which driver is behind it. */
#ifndef TESTS_LIB_CONTEXT_H
#define TESTS_LIB_CONTEXT_H

#include <stdbool.h>

/*
 * Mounts a binderfs on @directory in a new mount namespace and makes a device
 * there the case's context. Does nothing if that cannot be done, or if
 * $BINDER_DEVICE names the device to use. CASE() calls it.
 */
void context_isolate(const char *directory);

bool context_is_isolated(void);

/* The case's device: the isolated one, else $BINDER_DEVICE, else /dev/binder. */
const char *context_path(void);

/* One more device, open to all users. Skips the case if it has no binderfs. */
const char *context_add(void);

bool is_our_driver(void);
/* For the starred rules: @difference says what other drivers do instead. */
void skip_unless_our_driver(const char *difference);
void skip_unless_root(void);
/* For a rule that the C driver follows only from this version. */
void skip_on_c_driver_before(int major, int minor, const char *difference);
bool kernel_is_at_least(int major, int minor);

#endif
