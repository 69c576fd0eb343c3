/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The language of sequences. A step is one line: an endpoint, a thread, and
 * words with numeric arguments, of which omitted ones are zero.
 *
 *	e1 t0 acquire:0 transaction:0:7:0x10 bytes:4 binder:1:1 read:256
 *
 * The words of control.c act at once. Those of exchange.c and message.c build
 * one BINDER_WRITE_READ, which is made at the end of the line. Any line or word
 * can be deleted and leave a valid script, which is how a sequence is shrunk.
 */
#ifndef DIFFERENTIAL_SCRIPT_H
#define DIFFERENTIAL_SCRIPT_H

#include <stdint.h>

#include "endpoint.h"

#define MAX_STEP_LENGTH 2048

struct use;

struct word {
	const char *name;
	void (*act)(const struct use *use);
	uint32_t code; /* a request, command or object type, if @act needs one */
};

/* A word as it occurs in a step. */
struct use {
	struct seat seat;
	const char *name;
	uint32_t code;
	uint64_t args[4];
};

/* Each table ends with a nameless entry. */
extern const struct word control_words[];
extern const struct word exchange_words[];
extern const struct word message_words[];

void run_step(const char *line);
void end_sequence(void);

#endif
