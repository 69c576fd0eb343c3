/* SPDX-License-Identifier: GPL-2.0 */
/* The freezing ioctls. */
#ifndef TESTS_LIB_FREEZER_H
#define TESTS_LIB_FREEZER_H

#include "link.h"

/* As link_open(), but the server has a pid of its own and so can be frozen alone. */
struct link link_to_other_process(void);

/* These two return what ioctl() does. */
int try_freeze(struct endpoint *asker, pid_t pid, uint32_t timeout_ms);
int try_thaw(struct endpoint *asker, pid_t pid);

struct binder_frozen_status_info frozen_info(struct endpoint *asker, pid_t pid);

#define freeze_server(link) CHECK_SYS(try_freeze((link).client, (link).server->opener, 0))
#define thaw_server(link) CHECK_SYS(try_thaw((link).client, (link).server->opener))

#endif
