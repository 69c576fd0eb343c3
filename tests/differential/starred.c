// SPDX-License-Identifier: GPL-2.0
#include "starred.h"

#include <stdio.h>
#include <string.h>

#include "transcript.h"

#define TRANSACTIONS_PATH "/sys/kernel/debug/binder/transactions"

static bool descriptors_sent;

static bool starts_with(const char *line, const char *prefix)
{
	return !strncmp(line, prefix, strlen(prefix));
}

bool exit_would_leak(struct seat seat)
{
	FILE *file = fopen(TRANSACTIONS_PATH, "r");
	bool in_thread = false, queued = false;
	char heading[32], line[512];

	if (!file)
		die(TRANSACTIONS_PATH ": %m");
	snprintf(heading, sizeof(heading), "  thread %d:", actor_at(seat)->tid);
	while (fgets(line, sizeof(line), file)) {
		if (!starts_with(line, "    "))
			in_thread = starts_with(line, heading);
		queued |= in_thread && starts_with(line, "    pending transaction");
	}
	fclose(file);
	return queued;
}

bool unmap_could_strand_descriptors(struct seat seat)
{
	return descriptors_sent && endpoints[seat.endpoint].fd >= 0;
}

void starred_note_descriptor(void)
{
	descriptors_sent = true;
}

void starred_reset(void)
{
	descriptors_sent = false;
}
