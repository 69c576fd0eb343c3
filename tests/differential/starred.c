// SPDX-License-Identifier: GPL-2.0
#include "starred.h"

#include <stdint.h>
#include <string.h>

#define WRONG_COOKIE 0xbadc00c1e

struct thread_history {
	/* Only such a thread can have a message in its own queue. */
	bool called_or_waited;
	/* No fewer than the calls whose end it has not read. */
	int open_calls;
	bool errors_are_ambiguous;
};

static struct {
	struct thread_history threads[ENDPOINTS][THREADS];
	bool limited[PROCESSES];
	bool nodes[PROCESSES];
	bool descriptors;
	bool descriptors_with_references;
	struct {
		bool descriptors;
		bool references;
	} message;
} seen;

static struct thread_history *history(struct seat seat)
{
	return &seen.threads[seat.endpoint][seat.thread];
}

bool exit_could_leak(struct seat seat)
{
	return history(seat)->called_or_waited && endpoint_poll(seat) == POLLIN;
}

bool unmap_could_empty_a_message(struct seat seat)
{
	/* Once the endpoint is closed, only the early end of a reference could show. */
	return endpoints[seat.endpoint].fd >= 0 ? seen.descriptors :
						  seen.descriptors_with_references;
}

bool read_must_block(struct seat seat)
{
	return seen.limited[process_of_endpoint(seat.endpoint)];
}

bool may_limit_descriptors(struct seat seat)
{
	return !seen.nodes[process_of_endpoint(seat.endpoint)];
}

bool message_could_lose_a_failure(struct seat seat)
{
	return history(seat)->open_calls && endpoint_poll(seat) == POLLIN;
}

static void name_node(struct seat seat, binder_uintptr_t ptr)
{
	struct {
		__u32 command;
		struct binder_ptr_cookie node;
	} __attribute__((packed)) done = { BC_INCREFS_DONE, { ptr, WRONG_COOKIE } };
	struct binder_write_read request = { .write_size = sizeof(done),
					     .write_buffer = (uintptr_t)&done };

	seat_ioctl(seat, BINDER_WRITE_READ, &request);
}

void name_all_nodes(int process)
{
	for (int endpoint = 0; endpoint < ENDPOINTS; endpoint++) {
		struct seat seat = { endpoint, SPARE_THREAD };
		struct binder_node_debug_info node = {};

		if (process_of_endpoint(endpoint) != process || endpoints[endpoint].fd < 0)
			continue;
		do
			name_node(seat, node.ptr);
		while (!seat_ioctl(seat, BINDER_GET_NODE_DEBUG_INFO, &node) && node.ptr);
	}
}

void starred_note_wait(struct seat seat)
{
	history(seat)->called_or_waited = true;
}

void starred_note_message(struct seat seat, bool is_reply, __u32 flags)
{
	struct thread_history *thread = history(seat);

	seen.message.descriptors = seen.message.references = false;
	if (is_reply || flags & TF_ONE_WAY) {
		thread->errors_are_ambiguous |= thread->open_calls > 0;
	} else {
		thread->called_or_waited = true;
		thread->open_calls++;
	}
}

void starred_note_return(struct seat seat, __u32 code)
{
	struct thread_history *thread = history(seat);
	bool failure = code == BR_FAILED_REPLY || code == BR_DEAD_REPLY || code == BR_FROZEN_REPLY;

	if (thread->open_calls && (code == BR_REPLY || (failure && !thread->errors_are_ambiguous)))
		thread->open_calls--;
	thread->errors_are_ambiguous &= thread->open_calls > 0;
}

static void note_node(int process)
{
	seen.nodes[process] = true;
	if (seen.limited[process])
		limit_descriptors(process, 0);
	seen.limited[process] = false;
}

void starred_note_object(struct seat seat, __u32 type)
{
	if (type == BINDER_TYPE_BINDER || type == BINDER_TYPE_WEAK_BINDER)
		note_node(process_of_endpoint(seat.endpoint));
	if (type == BINDER_TYPE_FD || type == BINDER_TYPE_FDA)
		seen.descriptors = seen.message.descriptors = true;
	else if (type != BINDER_TYPE_PTR)
		seen.message.references = true;
	seen.descriptors_with_references |= seen.message.descriptors && seen.message.references;
}

void starred_note_descriptor_limit(struct seat seat)
{
	seen.limited[process_of_endpoint(seat.endpoint)] = true;
}

void starred_reset(void)
{
	memset(&seen, 0, sizeof(seen));
}
