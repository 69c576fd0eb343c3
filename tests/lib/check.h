/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Checks that end the whole case from any of its threads or child processes,
 * which those of kselftest_harness.h do not. Outside a case they end the program.
 */
#ifndef TESTS_LIB_CHECK_H
#define TESTS_LIB_CHECK_H

#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

void fail(const char *format, ...) __attribute__((noreturn, format(printf, 1, 2)));
void skip(const char *format, ...) __attribute__((noreturn, format(printf, 1, 2)));

/* Failures and time-outs name the last line of the test that passed through AT(). */
void note_place(const char *file, int line);
#ifdef INSIDE_TEST_LIBRARY
#define AT(expression) (expression)
#else
#define AT(expression) (note_place(__FILE__, __LINE__), expression)
#endif

#define CHECK(condition)                                      \
	do {                                                  \
		if (!AT(condition))                           \
			AT(fail("not true: %s", #condition)); \
	} while (0)

/* The text comes from the outer macro, where the arguments are not yet expanded. */
#define COMPARE(seen, op, wanted, text)                                                        \
	do {                                                                                   \
		long long seen_ = AT(seen), wanted_ = (wanted);                                \
		if (!(seen_ op wanted_))                                                       \
			AT(fail("not true: %s: %lld (%#llx) against %lld", text, seen_, seen_, \
				wanted_));                                                     \
	} while (0)

#define CHECK_OP(seen, op, wanted) COMPARE(seen, op, wanted, #seen " " #op " " #wanted)
#define CHECK_EQ(seen, wanted) COMPARE(seen, ==, wanted, #seen " == " #wanted)
#define CHECK_NE(seen, wanted) COMPARE(seen, !=, wanted, #seen " != " #wanted)

/* Gives the result of a system call, which must not be negative. */
#define CHECK_SYS(call)                                             \
	({                                                          \
		long result_ = AT(call);                            \
		if (result_ < 0)                                    \
			AT(fail("%s: %s", #call, strerror(errno))); \
		result_;                                            \
	})

/* The system call must return -1 with this errno. */
#define CHECK_ERRNO(call, wanted)                                                        \
	do {                                                                             \
		int errno_ = (long)AT(call) == -1 ? errno : 0;                           \
		if (errno_ != (wanted))                                                  \
			AT(fail("%s: %s, wanted %s", #call, strerror(errno_), #wanted)); \
	} while (0)

#define CASE_SECONDS 120

struct case_options {
	unsigned int seconds; /* CASE_SECONDS if 0 */
	bool no_context; /* mount no binderfs */
};

/* Runs @body in a process group of its own. Returns a kselftest exit code. */
int case_run(void (*body)(void), struct case_options options, char *skip_reason, size_t size);

#endif
