/* SPDX-License-Identifier: GPL-2.0 */
/* Making up sequences. A seed and the driver's answers decide every step. */
#ifndef DIFFERENTIAL_GENERATE_H
#define DIFFERENTIAL_GENERATE_H

#include <stdint.h>

#include "endpoint.h"

#define NODES_PER_ENDPOINT 3

/* The character of one sequence, drawn from its seed. Chances are percent. */
struct temper {
	int endpoints;
	int threads;
	unsigned int misuse;
	unsigned int diligence;
	unsigned int blocking;
	unsigned int scatter_gather;
	unsigned int descriptors;
	/* One message may carry both descriptors and references. */
	bool mixing;
	/* The manager's process sends no nodes and has few descriptors to spare. */
	bool starving;
};

extern struct temper temper;

void generate_sequence(uint64_t seed);

bool is_starving(struct seat seat);
/* Usually one that the endpoint has held. */
unsigned int some_handle(struct seat seat);
/* The same, noting that the node's endpoint may be about to have work. */
unsigned int some_target(struct seat seat);
/* Says one of the endpoint's nodes, as an object or as the manager. */
void say_node(struct seat seat, const char *word);
/* Says a "transaction" or "reply" with its content. */
void say_message(struct seat seat, const char *word, unsigned int handle, unsigned int flags);

#endif
