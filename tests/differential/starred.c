// SPDX-License-Identifier: GPL-2.0
#include "starred.h"

#include <string.h>

static struct {
	bool called_or_waited[ENDPOINTS][THREADS];
	bool limited[PROCESSES];
	bool nodes[PROCESSES];
	bool descriptors;
	bool descriptors_with_references;
	struct {
		bool descriptors;
		bool references;
	} message;
} seen;

bool exit_could_leak(struct seat seat)
{
	return seen.called_or_waited[seat.endpoint][seat.thread] && endpoint_poll(seat) == POLLIN;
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

void starred_note_call_or_wait(struct seat seat)
{
	seen.called_or_waited[seat.endpoint][seat.thread] = true;
}

void starred_note_message(void)
{
	seen.message.descriptors = seen.message.references = false;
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
