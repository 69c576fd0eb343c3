// SPDX-License-Identifier: GPL-2.0
/* MOD-4: what an endpoint makes the driver hold is charged to its opener's memory cgroup. */
#include <sys/wait.h>

#include "cgroup.h"
#include "hoard.h"
#include "lib/test.h"

#define MANY 20000
/* Slabs are never quite full, and the rest of the system allocates too. */
#define PERCENT_CHARGED 80
/* Less growth than this for each thing would mean that nothing was measured. */
#define LEAST_BYTES_EACH 8

#define CHARGE_CASE(name) TIDY_CASE(name, .seconds = HOARD_SECONDS)

static struct usage {
	long long held, charged;
} before;

static struct usage usage_now(void)
{
	long long held = kernel_bytes();

	return (struct usage){ held, cgroup_figure("memory.current", "") };
}

static void begin(void)
{
	skip_unless_our_driver("they charge nothing");
	if (kernel_has_sanitizers())
		skip("this kernel's sanitizers hold uncharged memory for every allocation");
	cgroup_create(512 * MIB);
	cgroup_enter();
}

/* The opener's cgroup pays, whoever makes the driver allocate. */
static void start_measuring(void)
{
	cgroup_leave();
	before = usage_now();
}

static bool is_charged(struct usage *growth)
{
	struct usage now = usage_now();

	*growth = (struct usage){ now.held - before.held, now.charged - before.charged };
	return growth->charged >= growth->held * PERCENT_CHARGED / 100;
}

/* Compares the kernel's growth since the last measurement with the cgroup's. */
static void check_charged(const char *things)
{
	struct usage growth;

	EVENTUALLY(is_charged(&growth), "%s: of %lld bytes each, only %lld are charged", things,
		   growth.held / MANY, growth.charged / MANY);
	printf("# %s: %lld bytes each, %lld charged\n", things, growth.held / MANY,
	       growth.charged / MANY);
	CHECK_OP(growth.charged, >=, MANY * LEAST_BYTES_EACH);
	before.held += growth.held;
	before.charged += growth.charged;
}

CHARGE_CASE(mod_4_nodes_handles_and_notices_are_charged)
{
	struct link link;

	begin();
	link = link_open();
	start_measuring();
	CHECK(hoard_nodes(link, MANY));
	check_charged("a node and a handle");
	command_each(link.server, BC_REQUEST_DEATH_NOTIFICATION, 1, MANY);
	command_each(link.server, BC_REQUEST_FREEZE_NOTIFICATION, 1, MANY);
	check_charged("a death and a freeze notice");
}

CHARGE_CASE(mod_4_oneways_are_charged)
{
	struct link link;

	begin();
	link = link_open();
	start_measuring();
	CHECK_EQ(hoard_oneways(link, MANY), MANY);
	check_charged("a queued oneway");
}

CHARGE_CASE(mod_4_calls_are_charged)
{
	struct pair pair;

	begin();
	pair = pair_open();
	start_measuring();
	hoard_calls(pair, MANY);
	check_charged("a nested call");
}

CHARGE_CASE(mod_4_threads_are_charged)
{
	struct endpoint *ep;

	begin();
	ep = ep_open();
	start_measuring();
	CHECK_EQ(hoard_threads(ep, MANY), 0);
	check_charged("a thread");
}

CHARGE_CASE(mod_4_pages_are_charged)
{
	struct link link;

	begin();
	link = link_open(.map_size = LARGEST_MAP);
	start_measuring();
	link_call(link, .size = LARGEST_MAP);
	CHECK_OP(usage_now().charged - before.charged, >=, LARGEST_MAP * PERCENT_CHARGED / 100);
}

static void hoard_until_stopped(void *argument)
{
	struct link *link = argument;

	cgroup_enter();
	link->server = ep_open();
	link->client = ep_open();
	link->handle = grant(link->client, link->server, FLAT_NODE(LINK_PTR));
	CHECK(!hoard_nodes(*link, 200000));
	CHECK_EQ(ep_extended_error(link->client).param, -ENOMEM);
}

static void fill_cgroup(void)
{
	struct link link;
	int status;

	skip_unless_our_driver("they charge nothing");
	cgroup_create(8 * MIB);
	CHECK_SYS(waitpid(process_start(hoard_until_stopped, &link), &status, 0));
	CHECK(!status || (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL));
	CHECK(cgroup_figure("memory.events", "\nmax "));
}

CASE(mod_4_a_full_cgroup_stops_only_its_own, .seconds = HOARD_SECONDS)
{
	const char *other_device = context_add();
	struct link bystanders = { ep_open(.path = other_device),
				   ep_open(.path = other_device, .foreign = true), 0 };

	ep_become_manager(bystanders.server, FLAT_NODE(0));
	link_round_trip(bystanders);
	fill_cgroup();
	link_round_trip(bystanders, .size = DEFAULT_MAP_SIZE);
	EVENTUALLY(driver_count("proc") == 2 && driver_count("node") == 1,
		   "the driver still holds part of the hoard");
}

TEST_HARNESS_MAIN
