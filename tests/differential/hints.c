// SPDX-License-Identifier: GPL-2.0
#include "hints.h"

#include <stdio.h>

struct endpoint_hints hints[ENDPOINTS];

struct thread_hints *hints_at(struct seat seat)
{
	return &hints[seat.endpoint].threads[seat.thread];
}

struct handle_hints *hints_on_handle(struct seat seat, unsigned int handle)
{
	return &hints[seat.endpoint].handles[handle % KNOWN_HANDLES];
}

void hints_forget(int endpoint)
{
	hints[endpoint] = (struct endpoint_hints){};
}

static void add_chore(struct seat seat, const char *format, __u64 first, __u64 second)
{
	struct endpoint_hints *known = &hints[seat.endpoint];

	if (known->chore_count < MAX_CHORES)
		snprintf(known->chores[known->chore_count++], CHORE_LENGTH, format, first, second);
}

void hints_note_handle(struct seat seat, const struct flat_binder_object *object)
{
	struct endpoint_hints *known = &hints[seat.endpoint];
	bool strong = object->hdr.type == BINDER_TYPE_HANDLE;

	hints_on_handle(seat, object->handle)->owner = (object->flags >> OWNER_SHIFT) % ENDPOINTS;
	if (object->handle > known->highest_handle)
		known->highest_handle = object->handle;
	add_chore(seat, strong ? "acquire:%llu" : "increfs:%llu", object->handle, 0);
}

void hints_note_return(struct seat seat, __u32 code, const union return_payload *payload)
{
	struct thread_hints *thread = hints_at(seat);

	hints[seat.endpoint].items_read += code != BR_NOOP && code != BR_SPAWN_LOOPER;
	switch (code) {
	case BR_TRANSACTION:
	case BR_TRANSACTION_SEC_CTX:
		thread->calls_taken += !(payload->message.transaction_data.flags & TF_ONE_WAY);
		break;
	case BR_FAILED_REPLY:
	case BR_DEAD_REPLY:
	case BR_FROZEN_REPLY:
		thread->failed = true;
		/* fall through */
	case BR_REPLY:
		thread->calls_made -= thread->calls_made > 0;
		break;
	case BR_INCREFS:
		add_chore(seat, "increfs_done:%llu:%llu", payload->node.ptr, payload->node.cookie);
		break;
	case BR_ACQUIRE:
		add_chore(seat, "acquire_done:%llu:%llu", payload->node.ptr, payload->node.cookie);
		break;
	case BR_DEAD_BINDER:
		add_chore(seat, "death_done:%llu", payload->cookie, 0);
		break;
	case BR_FROZEN_BINDER:
		add_chore(seat, "freeze_done:%llu", payload->frozen.cookie, 0);
		break;
	case BR_SPAWN_LOOPER:
		add_chore(seat, "register_looper", 0, 0);
		break;
	}
}
