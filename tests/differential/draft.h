/* SPDX-License-Identifier: GPL-2.0 */
/* The generator's dice, and the step that it is writing. */
#ifndef DIFFERENTIAL_DRAFT_H
#define DIFFERENTIAL_DRAFT_H

#include "endpoint.h"
#include "transcript.h"

void dice_seed(uint64_t seed);
unsigned int below(unsigned int limit);
bool percent(unsigned int chance);

#define ONE_OF(...)                                                                             \
	((const long long[]){ __VA_ARGS__ })[below(sizeof((const long long[]){ __VA_ARGS__ }) / \
						   sizeof(long long))]

void draft_begin(struct seat seat);
PRINTF_LIKE void say(const char *format, ...);
void draft_run(void);

#endif
