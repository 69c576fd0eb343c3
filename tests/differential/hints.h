/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the generator has gathered from the returns so far. It only steers
 * towards steps that mean something, and may well be wrong.
 */
#ifndef DIFFERENTIAL_HINTS_H
#define DIFFERENTIAL_HINTS_H

#include "returns.h"

#define MAX_CHORES 24
#define CHORE_LENGTH 56
#define KNOWN_HANDLES 16

/* Spare bits of an object's flags, which arrive unchanged, name the node's endpoint. */
#define OWNER_SHIFT 16

enum notice {
	NOTICE_DEATH,
	NOTICE_FREEZE,
	NOTICES
};

struct handle_hints {
	unsigned int owner;
	bool registered[NOTICES];
};

struct thread_hints {
	bool used;
	bool failed;
	int calls_made;
	int calls_taken;
};

struct endpoint_hints {
	struct thread_hints threads[THREADS];
	struct handle_hints handles[KNOWN_HANDLES];
	unsigned int highest_handle;
	int reads_due;
	/* Words that a well-behaved client would write next, oldest first. */
	char chores[MAX_CHORES][CHORE_LENGTH];
	int chore_count;
	unsigned int items_read;
};

extern struct endpoint_hints hints[ENDPOINTS];

struct thread_hints *hints_at(struct seat seat);
struct handle_hints *hints_on_handle(struct seat seat, unsigned int handle);
void hints_forget(int endpoint);
void hints_note_handle(struct seat seat, const struct flat_binder_object *object);
void hints_note_return(struct seat seat, __u32 code, const union return_payload *payload);

#endif
