/* SPDX-License-Identifier: GPL-2.0 */
/* What the driver as a whole holds, and the kernel's controls over it. */
#ifndef TESTS_STRESS_DRIVER_STATE_H
#define TESTS_STRESS_DRIVER_STATE_H

#include "lib/binder.h"
#include "lib/text.h"

#define ARRAY_LENGTH(array) (sizeof(array) / sizeof((array)[0]))

/* How long something that must happen may take, on the slowest machine. */
#define PATIENCE_SECONDS 90

double seconds_now(void);

/* The number in the environment variable @name, if it is set. */
unsigned long long setting(const char *name, unsigned long long fallback);

/* Polls until @condition holds. The rest are the arguments of fail(). */
#define EVENTUALLY(condition, ...)                                   \
	do {                                                         \
		double deadline_ = seconds_now() + PATIENCE_SECONDS; \
		while (!(condition)) {                               \
			if (seconds_now() > deadline_)               \
				fail(__VA_ARGS__);                   \
			usleep(10000);                               \
		}                                                    \
	} while (0)

/* Whether this is a kernel such as `debug`: many times slower, and with records of its own. */
bool kernel_has_sanitizers(void);
/* Skips a case that would take minutes there, unless $STRESS_FULL is 1. */
void skip_if_too_slow(void);

/* The active count of a `stats` line such as "node" or "page"; 0 if there is none. */
long driver_count(const char *kind);

/* Runs @body in a child. After its exit our driver must let go of every object and page. */
void run_without_leaks(void (*body)(void));

/* A CASE() whose body is run that way. */
#define TIDY_CASE(name, ...)                     \
	static void name##_steps(void);          \
	CASE(name, __VA_ARGS__)                  \
	{                                        \
		run_without_leaks(name##_steps); \
	}                                        \
	static void name##_steps(void)

/* Makes every shrinker give back what it can, as memory pressure does. */
void run_shrinkers(void);

/* The kernel's own unreclaimable memory. One free can defer another, so it may still fall. */
long long kernel_bytes(void);

#endif
