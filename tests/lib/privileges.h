/* SPDX-License-Identifier: GPL-2.0 */
/* Users, capabilities and namespaces. Each skips the case where it cannot be done. */
#ifndef TESTS_LIB_PRIVILEGES_H
#define TESTS_LIB_PRIVILEGES_H

#include <linux/capability.h>

#include "endpoint.h"

/* These two change the calling thread only. The first keeps the capabilities in @kept, a mask. */
void become_user(uid_t uid, uint64_t kept);
void drop_capability(int capability);

/* The caller, which must have one thread, becomes @uid outside and root inside. */
void enter_user_namespace(uid_t uid);
/* Mounts made afterwards vanish with the case. */
void enter_mount_namespace(void);

/* Starts @body as process 1 of a new pid namespace, and returns its pid in ours. */
pid_t process_start_in_pid_namespace(void (*body)(void *), void *argument);

#endif
