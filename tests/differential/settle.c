// SPDX-License-Identifier: GPL-2.0
#include "settle.h"

#include <fcntl.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "transcript.h"

#define PATIENCE_SECONDS 120
#define STATS_PATH "/sys/kernel/debug/binder/stats"

static int loadavg_fd;
static int stats_fd;
static int foreign_endpoints;

void reread(int fd, char *text, size_t size)
{
	ssize_t length = pread(fd, text, size - 1, 0);

	if (length < 0)
		die("pread: %m");
	text[length] = '\0';
}

static void schedule_as(int policy, int priority)
{
	const struct sched_param parameter = { priority };

	if (sched_setscheduler(0, policy, &parameter))
		die("sched_setscheduler: %m");
}

void await(bool (*happened)(void *), void *arg, const char *what)
{
	time_t deadline;

	if (happened(arg))
		return;
	deadline = time(NULL) + PATIENCE_SECONDS;
	schedule_as(SCHED_OTHER, 0);
	while (!happened(arg)) {
		if (time(NULL) > deadline)
			die("gave up waiting for %s", what);
		sched_yield();
	}
	schedule_as(SCHED_FIFO, MAIN_PRIORITY);
}

static bool machine_is_idle(void *unused __attribute__((unused)))
{
	char loadavg[128];

	reread(loadavg_fd, loadavg, sizeof(loadavg));
	return strstr(loadavg, " 1/");
}

void await_idle_machine(void)
{
	await(machine_is_idle, NULL, "the machine to fall idle");
}

static int active_endpoints(void)
{
	static const char label[] = "\nproc: active ";
	char stats[4096];
	const char *line;

	reread(stats_fd, stats, sizeof(stats));
	line = strstr(stats, label);
	/* The C driver omits the line until the first open. */
	return line ? atoi(line + strlen(label)) : 0;
}

static bool endpoint_count_is(void *count)
{
	await_idle_machine();
	return active_endpoints() == foreign_endpoints + *(int *)count;
}

void await_endpoint_count(int count)
{
	await(endpoint_count_is, &count, "an endpoint's release");
	/* The release may still be dropping the files of its last messages. */
	await_idle_machine();
}

/* Only for speed: a thread that has polled costs a grace period to forget. */
static void expedite_rcu(void)
{
	int fd = open("/sys/kernel/rcu_expedited", O_WRONLY);

	if (fd < 0)
		return;
	if (write(fd, "1", 1) != 1)
		die("cannot expedite RCU: %m");
	close(fd);
}

void settle_init(void)
{
	loadavg_fd = open("/proc/loadavg", O_RDONLY);
	stats_fd = open(STATS_PATH, O_RDONLY);
	if (loadavg_fd < 0 || stats_fd < 0)
		die("need /proc/loadavg and " STATS_PATH ": %m");
	expedite_rcu();
	await_idle_machine();
	foreign_endpoints = active_endpoints();
}
