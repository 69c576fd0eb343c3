// SPDX-License-Identifier: GPL-2.0
#include "generate.h"

#include <string.h>

#include "draft.h"
#include "exchange.h"
#include "hints.h"

#define ROOMY 256
#define MAX_FINAL_READS 6

struct temper temper;

/* Acknowledges, takes references and frees, as far as diligence goes. */
static void say_chores(struct seat seat)
{
	struct endpoint_hints *known = &hints[seat.endpoint];
	int held = endpoints[seat.endpoint].held_count;
	int put_off = 0;

	for (int i = 0; i < known->chore_count; i++) {
		/* Without its references, an endpoint soon has nobody to talk to. */
		bool vital = !strncmp(known->chores[i], "acquire:", strlen("acquire:"));

		if (percent(vital ? 90 : temper.diligence))
			say("%s", known->chores[i]);
		else if (percent(60))
			memmove(known->chores[put_off++], known->chores[i], CHORE_LENGTH);
	}
	known->chore_count = put_off;
	for (int i = 0; i < 3 && held && percent(temper.diligence); i++)
		say("free:%u%s", below(held--), percent(temper.misuse) ? ":1" : "");
}

static void say_read(void)
{
	const char *word = percent(temper.blocking) ? "wait" : "read";

	if (percent(88))
		say("%s:%d", word, ROOMY);
	else if (percent(80))
		say("%s:%lld", word, ONE_OF(4, 32, 79, 80, 83, 84, 100, 120));
	else if (percent(80))
		say("%s:%lld:%lld", word, ONE_OF(84, ROOMY), ONE_OF(4, 8, 12));
	else
		say("%s:%d bad_read_buffer", word, ROOMY);
}

static void say_usual_read(void)
{
	if (percent(80))
		say_read();
}

static void just_read(struct seat seat)
{
	hints[seat.endpoint].reads_due -= hints[seat.endpoint].reads_due > 0;
	say_chores(seat);
	say_read();
}

static void call(struct seat seat)
{
	say_chores(seat);
	say_message(seat, "transaction", some_target(seat), 0);
	hints_at(seat)->calls_made++;
	say_usual_read();
}

static void reply(struct seat seat)
{
	struct thread_hints *thread = hints_at(seat);

	say_chores(seat);
	say_message(seat, "reply", below(2), percent(5) ? TF_ONE_WAY : 0);
	thread->calls_taken -= thread->calls_taken > 0;
	say_usual_read();
}

static void send_oneways(struct seat seat)
{
	say_chores(seat);
	for (int i = ONE_OF(1, 1, 1, 2, 3); i; i--)
		say_message(seat, "transaction", some_target(seat), TF_ONE_WAY);
	say_usual_read();
}

static void send_updates(struct seat seat)
{
	unsigned int handle = some_target(seat);

	for (int i = 1 + below(4); i; i--) {
		say("transaction:%u:%u:%#x bytes:%d", handle, below(2), TF_ONE_WAY | TF_UPDATE_TXN,
		    4 * i);
		if (!is_starving(seat) && percent(30))
			say_node(seat, "binder");
	}
	say_usual_read();
}

/*
 * Fills the oneway space, by size or by number. No buffer is large enough for
 * fragmentation, which is the driver's own affair, to decide whether it fits.
 */
static void flood(struct seat seat)
{
	unsigned int handle = some_target(seat);
	bool by_number = percent(15);

	for (int i = by_number ? 28 : 3 + below(10); i; i--)
		say("transaction_sg:%u:0:1 more_extra:%u", handle,
		    by_number ? 240 : 8 * (200 + below(300)));
	say("read:%d", ROOMY);
}

static void count_references(struct seat seat)
{
	static const char *const words[] = { "increfs", "acquire", "release", "release",
					     "decrefs" };
	unsigned int handle = some_handle(seat);

	say_chores(seat);
	for (int i = 1 + below(3); i; i--)
		say("%s:%u", words[below(5)], handle);
	say_usual_read();
}

static void use_notices(struct seat seat, const char *kind, enum notice notice)
{
	unsigned int handle = some_handle(seat);
	unsigned int cookie = 500 + 100 * notice + (percent(temper.misuse) ? 0 : handle);
	bool *registered = &hints_on_handle(seat, handle)->registered[notice];

	if (percent(50))
		say_chores(seat);
	for (int i = ONE_OF(1, 1, 1, 2, 3); i; i--) {
		if (percent(5)) {
			say("%s_done:%u", kind, cookie);
			continue;
		}
		*registered ^= !percent(temper.misuse);
		say("%s_%s:%u:%u", *registered ? "request" : "clear", kind, handle, cookie);
	}
	say_usual_read();
}

static void use_death_notices(struct seat seat)
{
	use_notices(seat, "death", NOTICE_DEATH);
}

static void use_freeze_notices(struct seat seat)
{
	use_notices(seat, "freeze", NOTICE_FREEZE);
}

static unsigned int some_process(void)
{
	return percent(3) ? PROCESSES : process_of_endpoint(below(temper.endpoints));
}

static void freeze(struct seat seat __attribute__((unused)))
{
	unsigned int process = some_process();
	bool enable = percent(55);

	if (percent(40))
		say("frozen_info:%u", process);
	say("freeze:%u:%d:%d", process, enable, percent(2));
}

static void be_looper(struct seat seat __attribute__((unused)))
{
	static const char *const words[] = { "enter", "enter", "register", "exit" };

	if (percent(30))
		say("max_threads:%u", below(4));
	say("%s_looper", words[below(4)]);
	say_usual_read();
}

static void inquire(struct seat seat)
{
	unsigned int handle = some_handle(seat);

	switch (below(8)) {
	case 0:
		say("nodes");
		break;
	case 1:
		say("extended_error");
		break;
	case 2:
		say("frozen_info:%u", some_process());
		break;
	case 3:
		say(percent(80) ? "files" : "version");
		break;
	case 4:
	case 5:
		say("node_info:%u:%d", handle, percent(temper.misuse));
		break;
	default:
		say("poll");
	}
}

static void misbehave(struct seat seat)
{
	switch (below(8)) {
	case 0:
		say("bad_ioctl:%#x",
		    (__u32)ONE_OF(BINDER_WRITE_READ, BINDER_SET_MAX_THREADS,
				  BINDER_SET_IDLE_TIMEOUT, BINDER_VERSION, BINDER_SET_IDLE_PRIORITY,
				  BINDER_FREEZE, BINDER_GET_NODE_DEBUG_INFO,
				  BINDER_GET_NODE_INFO_FOR_REF, BINDER_SET_CONTEXT_MGR_EXT,
				  BINDER_GET_FROZEN_INFO, BINDER_ENABLE_ONEWAY_SPAM_DETECTION,
				  BINDER_GET_EXTENDED_ERROR, _IO('b', 99)));
		return;
	case 1:
		say_chores(seat);
		say("raw:%#x",
		    (__u32)ONE_OF(BC_ATTEMPT_ACQUIRE, BC_ACQUIRE_RESULT, _IO('c', 99), 0));
		break;
	case 2:
		say("enter_looper bad_write_buffer");
		break;
	case 3:
		say("raw:0 skip");
		say_chores(seat);
		break;
	case 4:
		say("stray_free:%u", below(4));
		break;
	case 5:
		say("%s_done:%d:%d", percent(50) ? "increfs" : "acquire", 10 * seat.endpoint + 1,
		    10 * seat.endpoint + 101);
		break;
	case 6:
		reply(seat);
		return;
	default:
		call(seat);
		return;
	}
	say_usual_read();
}

static void exit_thread(struct seat seat)
{
	say("thread_exit");
	*hints_at(seat) = (struct thread_hints){};
}

static void tear_down(struct seat seat __attribute__((unused)))
{
	static const char *const ways[] = { "unmap close", "close unmap", "close unmap", "flush",
					    "flush",	   "unmap",	  "close",	 "map" };

	say("%s", ways[below(8)]);
}

static void reconfigure(struct seat seat)
{
	if (percent(60))
		say_node(seat, "manager");
	else
		say("spam_detection:%u", below(3));
}

static struct action {
	void (*draft)(struct seat seat);
	unsigned int usual_weight;
	unsigned int weight;
} actions[] = {
	{ just_read, 10, 0 },
	{ call, 14, 0 },
	{ send_oneways, 8, 0 },
	{ send_updates, 2, 0 },
	{ flood, 1, 0 },
	{ count_references, 7, 0 },
	{ use_death_notices, 6, 0 },
	{ use_freeze_notices, 4, 0 },
	{ freeze, 4, 0 },
	{ be_looper, 3, 0 },
	{ inquire, 6, 0 },
	{ misbehave, 3, 0 },
	{ exit_thread, 2, 0 },
	{ tear_down, 2, 0 },
	{ reconfigure, 2, 0 },
	{},
};

static unsigned int total_weight;

/* Leaving some actions out and stressing others reaches deeper than a mix. */
static void draw_temper(void)
{
	temper.endpoints = ONE_OF(2, 2, 3, 3, 3, 4, 5);
	temper.threads = ONE_OF(1, 2, 2, 3);
	temper.misuse = ONE_OF(0, 4, 10, 24);
	temper.diligence = ONE_OF(30, 70, 95);
	temper.blocking = ONE_OF(0, 15, 60);
	temper.scatter_gather = ONE_OF(0, 15, 60);
	temper.descriptors = ONE_OF(0, 15, 50);
	temper.mixing = percent(30);
	temper.starving = temper.descriptors && percent(15);

	total_weight = 0;
	for (struct action *action = actions; action->draft; action++) {
		action->weight = action->usual_weight;
		if (action->draft != just_read)
			action->weight *= ONE_OF(0, 1, 1, 1, 4);
		total_weight += action->weight;
	}
}

static void take_action(struct seat seat)
{
	unsigned int choice = below(total_weight);
	const struct action *action = actions;

	for (; choice >= action->weight; action++)
		choice -= action->weight;
	if (action->draft == call && hints_at(seat)->calls_made > hints_at(seat)->calls_taken)
		just_read(seat);
	else
		action->draft(seat);
}

static void start_endpoint(int endpoint)
{
	struct seat seat = { endpoint, 0 };

	hints_forget(endpoint);
	draft_begin(seat);
	if (endpoints[endpoint].mapping)
		say("unmap");
	say("open:%d", endpoint > 2 && percent(25));
	if (percent(98))
		say("map");
	if (percent(50))
		say("spam_detection:1");
	if (percent(endpoint == 0 ? 98 : 4))
		say_node(seat, "manager");
	if (percent(25))
		say("max_threads:%u enter_looper", 1 + below(2));
	if (is_starving(seat))
		say("file_limit:%u", FIRST_FREE_FD + 2 + below(3));
	if (endpoint && percent(50))
		say("acquire:0");
	draft_run();
}

static void end_endpoint(int endpoint)
{
	draft_begin((struct seat){ endpoint, 0 });
	say("close unmap");
	draft_run();
}

/* Registers a node with the manager and gets handles back, as services do. */
static void introduce(int endpoint)
{
	struct seat client = { endpoint, 0 }, manager = { 0, 0 };
	unsigned int other = 1 + below(endpoint);

	draft_begin(client);
	say("transaction:0");
	say_node(client, "binder");
	draft_run();

	draft_begin(manager);
	say("read:%d", ROOMY);
	draft_run();

	draft_begin(manager);
	say_chores(manager);
	say("reply");
	hints_at(manager)->calls_taken = 0;
	if (!is_starving(manager))
		say_node(manager, "binder");
	if (other <= hints[0].highest_handle)
		say("handle:%u:0:%#x", other,
		    hints_on_handle(manager, other)->owner << OWNER_SHIFT);
	say("read:%d", ROOMY);
	draft_run();

	draft_begin(client);
	say("read:%d", ROOMY);
	draft_run();
}

static bool is_serving(struct seat seat)
{
	const struct thread_hints *thread = hints_at(seat);

	return thread->calls_taken && thread->calls_taken >= thread->calls_made;
}

/* Prefers threads that have a call to answer or work to read, and avoids blocked ones. */
static struct seat choose_seat(void)
{
	struct seat seat;

	for (int attempt = 0; attempt < 6; attempt++) {
		seat.endpoint = below(temper.endpoints);
		seat.thread = below(temper.threads);
		if (!exchange_is_blocked(seat) &&
		    (is_serving(seat) || percent(hints[seat.endpoint].reads_due ? 80 : 35)))
			break;
	}
	return seat;
}

static void take_step(void)
{
	struct seat seat = choose_seat();
	struct thread_hints *thread = hints_at(seat);

	if (endpoints[seat.endpoint].fd < 0) {
		if (percent(40))
			start_endpoint(seat.endpoint);
		return;
	}
	draft_begin(seat);
	if (thread->failed && percent(80))
		say("extended_error");
	thread->failed = false;
	if (is_serving(seat) && percent(65))
		(percent(55) ? reply : call)(seat);
	else if (hints[seat.endpoint].reads_due && percent(60))
		just_read(seat);
	else
		take_action(seat);
	draft_run();
}

/* Brings to light what is still queued or held. */
static void inspect(int endpoint)
{
	struct seat seat = { endpoint, 0 };

	for (; seat.thread < temper.threads; seat.thread++) {
		for (int i = 0; i < MAX_FINAL_READS && hints_at(seat)->used; i++) {
			unsigned int before = hints[endpoint].items_read;

			draft_begin(seat);
			if (endpoints[endpoint].held_count)
				say("free");
			say("read:%d", ROOMY);
			draft_run();
			if (hints[endpoint].items_read == before)
				break;
		}
	}
	draft_begin((struct seat){ endpoint, 0 });
	say(temper.descriptors ? "nodes files" : "nodes");
	draft_run();
}

void generate_sequence(uint64_t seed)
{
	dice_seed(seed);
	draw_temper();
	for (int endpoint = 0; endpoint < temper.endpoints; endpoint++) {
		start_endpoint(endpoint);
		if (endpoint && percent(85))
			introduce(endpoint);
	}
	for (int steps = 15 + below(50); steps; steps--)
		take_step();
	if (percent(60))
		end_endpoint(below(temper.endpoints));
	for (int endpoint = 0; endpoint < temper.endpoints; endpoint++)
		if (endpoints[endpoint].fd >= 0)
			inspect(endpoint);
}
