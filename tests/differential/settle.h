/* SPDX-License-Identifier: GPL-2.0 */
/* Waiting for what the kernel does behind a step's back. */
#ifndef DIFFERENTIAL_SETTLE_H
#define DIFFERENTIAL_SETTLE_H

#include <stdbool.h>
#include <stddef.h>

/* Between waits, the main thread gives way to the actors alone. */
#define MAIN_PRIORITY 1
#define ACTOR_PRIORITY 2

void settle_init(void);

/* Yields until @happened(@arg). Dies, naming @what, if it never does. */
void await(bool (*happened)(void *), void *arg, const char *what);

/* Waits until no other task can run, and so for a deferred flush. */
void await_idle_machine(void);

/* Waits until the driver has released all but @count of our endpoints. */
void await_endpoint_count(int count);

/* Reads the start of a generated file afresh, as a string. */
void reread(int fd, char *text, size_t size);

#endif
