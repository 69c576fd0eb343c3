/* SPDX-License-Identifier: GPL-2.0 */
/* A memory cgroup for the calling process. */
#ifndef TESTS_STRESS_LIMITS_CGROUP_H
#define TESTS_STRESS_LIMITS_CGROUP_H

#include <stddef.h>

/* Makes an empty cgroup, in place of the last test's. Skips the case if that cannot be done. */
void cgroup_create(size_t memory_max);
void cgroup_enter(void);
void cgroup_leave(void);

/* The number that follows @label in one of the cgroup's files. */
long long cgroup_figure(const char *file, const char *label);

#endif
