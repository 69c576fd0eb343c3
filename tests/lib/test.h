/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The one header of a test program:
 *
 *	CASE(txn_2_code_is_unchanged)
 *	{
 *		struct link link = link_open();
 *
 *		send_call(link.client, .handle = link.handle, .code = 7);
 *		CHECK_EQ(expect(link.server, BR_TRANSACTION).txn.code, 7);
 *	}
 *
 *	TEST_HARNESS_MAIN
 *
 * A program of several files includes it in one and lib/binder.h in the others.
 */
#ifndef TESTS_LIB_TEST_H
#define TESTS_LIB_TEST_H

#include <kselftest_harness.h>

#include "binder.h"

/* Leaves time for case_run() to say where a case hangs before the harness ends it. */
#undef TEST_TIMEOUT_DEFAULT
#define TEST_TIMEOUT_DEFAULT 3600

/* A case with a fresh context. Further arguments are fields of struct case_options. */
#define CASE(name, ...)                                                                           \
	static void name##_body(void);                                                            \
	TEST(name)                                                                                \
	{                                                                                         \
		_metadata->exit_code =                                                            \
			case_run(name##_body, (struct case_options){ __VA_ARGS__ },               \
				 _metadata->results->reason, sizeof(_metadata->results->reason)); \
	}                                                                                         \
	static void name##_body(void)

#endif
