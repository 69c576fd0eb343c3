/* SPDX-License-Identifier: GPL-2.0 */
/* The command line's settings, which main.c fills in and describes. */
#ifndef BENCH_OPTIONS_H
#define BENCH_OPTIONS_H

#include <stdbool.h>

struct options {
	const char *device;
	unsigned int iterations;
	unsigned int milliseconds;
	unsigned int objects;
	unsigned int endpoints;
	unsigned int clients;
	bool pooled;
};

extern struct options options;

#endif
