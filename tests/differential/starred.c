// SPDX-License-Identifier: GPL-2.0
#include "starred.h"

#include <poll.h>
#include <string.h>

static struct {
	bool called_or_waited[ENDPOINTS][THREADS];
	bool file_limit[PROCESSES];
	bool descriptors;
} seen;

bool exit_could_leak(struct seat seat)
{
	return seen.called_or_waited[seat.endpoint][seat.thread] && endpoint_poll(seat) == POLLIN;
}

bool unmap_could_strand_descriptors(struct seat seat)
{
	return seen.descriptors && endpoints[seat.endpoint].fd >= 0;
}

bool read_must_block(struct seat seat)
{
	return seen.descriptors && seen.file_limit[process_of_endpoint(seat.endpoint)];
}

void starred_note_call_or_wait(struct seat seat)
{
	seen.called_or_waited[seat.endpoint][seat.thread] = true;
}

void starred_note_descriptor(void)
{
	seen.descriptors = true;
}

void starred_note_file_limit(struct seat seat)
{
	seen.file_limit[process_of_endpoint(seat.endpoint)] = true;
}

void starred_reset(void)
{
	memset(&seen, 0, sizeof(seen));
}
