// SPDX-License-Identifier: GPL-2.0
/* Counts the whole machine's allocations during an operation, with the kernel's trace events. */
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <sys/stat.h>
#include <unistd.h>

#include "measurements.h"
#include "system.h"

/* An instance of its own leaves any other tracing on the machine alone. */
#define INSTANCE "/sys/kernel/tracing/instances/binder-bench"

static long long recorded_events(void)
{
	long long events = 0;
	glob_t files;

	require(!glob(INSTANCE "/per_cpu/*/stats", 0, NULL, &files), "tracefs lists no CPU");
	for (size_t i = 0; i < files.gl_pathc; i++) {
		events += sum_in_file(files.gl_pathv[i], "entries: %lld");
		events += sum_in_file(files.gl_pathv[i], "overrun: %lld");
	}
	globfree(&files);
	return events;
}

static double events_per_operation(const struct operation *operation, struct client *client,
				   const char *events)
{
	unsigned int iterations = operation_iterations(operation);
	/* Opened beforehand, because opening a file allocates. */
	int tracing_on = open(INSTANCE "/tracing_on", O_WRONLY);

	require(write(tracing_on, "0", 1) == 1, "tracing_on: %m");
	write_file(INSTANCE "/set_event", events);
	write_file(INSTANCE "/trace", "");
	operation_warm_up(operation, client);

	require(write(tracing_on, "1", 1) == 1, "tracing_on: %m");
	operation_repeat(operation, client, iterations);
	require(write(tracing_on, "0", 1) == 1, "tracing_on: %m");

	close(tracing_on);
	return (double)recorded_events() / iterations;
}

void measure_allocations(const struct operation *operation, struct client *client)
{
	double kmalloc, cache, pages;

	require(!mkdir(INSTANCE, 0700) || errno == EEXIST,
		"%s: %m\nCounting allocations needs root, and tracefs mounted there.", INSTANCE);
	/* A server that started later would inherit an open file of the instance. */
	operation_prepare(operation, client, 0);
	kmalloc = events_per_operation(operation, client, "kmem:kmalloc");
	cache = events_per_operation(operation, client, "kmem:kmem_cache_alloc");
	pages = events_per_operation(operation, client, "kmem:mm_page_alloc");
	require(!rmdir(INSTANCE), "%s: %m", INSTANCE);
	printf("%s kmalloc=%.3f cache=%.3f pages=%.3f\n", operation->name, kmalloc, cache, pages);
}
