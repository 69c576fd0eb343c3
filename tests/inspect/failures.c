// SPDX-License-Identifier: GPL-2.0
/* Scenes for `binder-inspect failures`, `ps` and `graph`. */
#include "lib/freezer.h"
#include "stage.h"

#define SPAM_SIZE (8 * KIB)
/* One more would fill the oneway half of the mapping. */
#define SPAM_COUNT (DEFAULT_MAP_SIZE / 2 / SPAM_SIZE - 1)
/* More than the 32 entries of the driver's log. */
#define BURST_COUNT 100

static pid_t receiver_pid;

static void idle_receiver(struct endpoint *ep)
{
	publish(ep, FIRST);
}

static void spammer(struct endpoint *ep)
{
	uint32_t handle = look_up(ep, FIRST);

	for (size_t i = 0; i < SPAM_COUNT; i++) {
		send_oneway(ep, .handle = handle, .size = SPAM_SIZE);
		expect(ep, BR_TRANSACTION_COMPLETE);
	}
}

static void victim(struct endpoint *ep)
{
	uint32_t handle = look_up(ep, FIRST);

	send_oneway(ep, .handle = handle, .size = 2 * SPAM_SIZE);
	expect_error(ep, BR_FAILED_REPLY, ENOSPC);
	send_call(ep, .handle = handle, .size = 600 * KIB);
	expect_error(ep, BR_FAILED_REPLY, ENOSPC);
}

static void glutton(struct endpoint *ep)
{
	send_call(ep, .handle = look_up(ep, FIRST), .size = 2 * DEFAULT_MAP_SIZE);
	expect_error(ep, BR_FAILED_REPLY, ENOSPC);
}

/* The spammer never fails. Of those who do, only the glutton is at fault. */
void stage_oneway_flood(void)
{
	actor("receiver", idle_receiver);
	actor("spammer", spammer);
	actor("victim", victim);
	actor("glutton", glutton);
}

static void freezer(struct endpoint *ep)
{
	uint32_t handle = look_up(ep, FIRST);

	CHECK_SYS(try_freeze(ep, receiver_pid, 0));
	send_call(ep, .handle = handle);
	expect(ep, BR_FROZEN_REPLY);
	send_oneway(ep, .handle = handle);
	expect(ep, BR_TRANSACTION_PENDING_FROZEN);
}

void stage_frozen(void)
{
	receiver_pid = actor("sleeper", idle_receiver);
	actor("freezer", freezer);
}

static void blunderer(struct endpoint *ep)
{
	for (int i = 0; i < BURST_COUNT; i++) {
		send_call(ep, .handle = UNKNOWN_HANDLE);
		expect_error(ep, BR_FAILED_REPLY, EINVAL);
	}
}

void stage_burst(void)
{
	actor("blunderer", blunderer);
}

/* Names that try to break out of a DOT label, a table row and a line of a state file. */
void stage_hostile_names(void)
{
	actor("\"];x->y//&lt;\\", idle_receiver);
	actor("a\nproc 1\033[2J\xff", glutton);
}
