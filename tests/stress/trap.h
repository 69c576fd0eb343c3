/* SPDX-License-Identifier: GPL-2.0 */
/* A page that holds up the kernel's first access to it for as long as the test likes. */
#ifndef TESTS_STRESS_TRAP_H
#define TESTS_STRESS_TRAP_H

#include "lib/binder.h"

struct trap {
	int userfault;
	/* An ordinary page lies on either side of it. */
	uint8_t *page;
	/* What the page will hold once it is released. */
	uint8_t *content;
};

struct trap trap_new(void);
/* Returns once some thread is held up. */
void trap_await(struct trap trap);
void trap_release(struct trap trap);

/* Starts an ioctl on the thread of @ep, a view from ep_thread(). The second returns its errno. */
void start_ioctl(struct endpoint *ep, unsigned int request, void *argument);
int finish_ioctl(struct endpoint *ep);

#endif
