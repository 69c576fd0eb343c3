/* SPDX-License-Identifier: GPL-2.0 */
/* The endpoints that a sequence plays with, and their lifetimes. */
#ifndef DIFFERENTIAL_ENDPOINT_H
#define DIFFERENTIAL_ENDPOINT_H

#include <linux/android/binder.h>
#include <poll.h>

#include "actor.h"

#define ENDPOINTS 5
#define CONTEXTS 2
#define MAPPING_SIZE (64 * 1024)
#define MAX_HELD_BUFFERS 256

/* Every process has these files open, each at a position of its own. */
#define FIRST_SAMPLE_FD 3
#define SAMPLE_FDS 3
#define FIRST_FREE_FD (FIRST_SAMPLE_FD + SAMPLE_FDS)
#define CLOSED_FD 999

/* On every node, so that no driver takes an actor out of SCHED_FIFO. */
#define NODE_INHERIT_RT 0x800

/* The pages at zero are never mapped. */
#define BAD_ADDRESS 8

struct endpoint {
	int fd; /* -1 when closed */
	const char *mapping;
	bool blocking;
	bool may_spawn;
	/* Delivered and not yet freed, oldest first. */
	binder_uintptr_t held[MAX_HELD_BUFFERS];
	int held_count;
};

/* One thread's use of one endpoint. */
struct seat {
	int endpoint;
	int thread;
};

extern struct endpoint endpoints[ENDPOINTS];

int process_of_endpoint(int endpoint);
struct actor *actor_at(struct seat seat);
long seat_ioctl(struct seat seat, unsigned long request, void *arg);

/* Spawns the actors. Call it before opening any file. */
void endpoints_init(void);
/* Returns to the state that endpoints_init() left. All actors must be idle. */
void endpoints_reset(void);

/* Each returns once the driver has done all that follows from it. */
long endpoint_open(struct seat seat, unsigned int context);
long endpoint_map(struct seat seat);
long endpoint_unmap(struct seat seat);
long endpoint_flush(struct seat seat);
long endpoint_close(struct seat seat);

long poll_at_once(struct seat seat, struct pollfd *fds, int count);
/* The events, or a negated errno. */
long endpoint_poll(struct seat seat);
void endpoint_set_blocking(struct seat seat, bool blocking);
void endpoint_hold(struct endpoint *endpoint, binder_uintptr_t buffer);
void limit_descriptors(int process, unsigned int limit);

#endif
