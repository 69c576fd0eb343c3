/* SPDX-License-Identifier: GPL-2.0 */
/* Each measurement prints one line: its subject, then pairs of the form key=number. */
#ifndef BENCH_MEASUREMENTS_H
#define BENCH_MEASUREMENTS_H

#include "operations.h"

void measure_cost(const struct operation *operation, struct client *client);
void measure_latency(const struct operation *operation, struct client *client);
void measure_throughput(const struct operation *operation, struct client *client);
void measure_allocations(const struct operation *operation, struct client *client);
void measure_release(struct client *client);
void measure_memory(struct client *client);

#endif
