// SPDX-License-Identifier: GPL-2.0
#include "draft.h"

#include <stdarg.h>
#include <stdio.h>

#include "hints.h"
#include "script.h"

static uint64_t dice;
static char line[MAX_STEP_LENGTH];
static size_t length;

void dice_seed(uint64_t seed)
{
	dice = seed;
}

/* SplitMix64. */
unsigned int below(unsigned int limit)
{
	uint64_t mixed = dice += 0x9e3779b97f4a7c15;

	mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9;
	mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111eb;
	return (mixed ^ mixed >> 31) % limit;
}

bool percent(unsigned int chance)
{
	return below(100) < chance;
}

void draft_begin(struct seat seat)
{
	length = sprintf(line, "e%d t%d", seat.endpoint, seat.thread);
	hints_at(seat)->used = true;
}

void say(const char *format, ...)
{
	va_list args;

	line[length++] = ' ';
	va_start(args, format);
	length += vsnprintf(line + length, sizeof(line) - length, format, args);
	va_end(args);
	if (length >= sizeof(line) - 1)
		die("the generated step is too long");
}

void draft_run(void)
{
	tally("steps");
	run_step(line);
}
