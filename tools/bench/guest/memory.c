// SPDX-License-Identifier: GPL-2.0
/*
 * Kernel memory per object, as the fall in the machine's free pages while many are made. That
 * sees slab, vmalloc and whole pages alike, whoever is charged. A first batch, which is not
 * counted, uses up the room in partly filled slabs and touches the user memory involved.
 */
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <sys/param.h>
#include <unistd.h>

#include "measurements.h"
#include "service.h"
#include "system.h"

#define OBJECTS 10000
#define FIRST_OBJECTS 1000
#define MESSAGES 4000
#define ENDPOINTS 1000
#define FIRST_ENDPOINTS 100
/* The driver knows a thread once per endpoint, so few tasks make many of its records. */
#define TASKS 200
#define ENDPOINTS_PER_TASK 10

static double free_bytes(void)
{
	sleep_ms(SETTLE_MS);
	write_file("/proc/sys/vm/stat_refresh", "1");
	/* The pages on the per-CPU lists are free too. */
	return (double)sysconf(_SC_PAGESIZE) * (sum_in_file("/proc/zoneinfo", " pages free %lld") +
						sum_in_file("/proc/zoneinfo", " count: %lld"));
}

static void make_one_call(int fd)
{
	struct stream stream;

	stream_init(&stream, fd);
	fetch_from_manager(&stream, sizeof(uint32_t), fd);
}

static void open_endpoints(struct endpoint *endpoints, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		endpoints[i] = endpoint_open(0);
		make_one_call(endpoints[i].fd);
	}
}

static void close_endpoints(struct endpoint *endpoints, size_t count)
{
	for (size_t i = 0; i < count; i++)
		endpoint_close(&endpoints[i]);
}

/* An endpoint that has made one call: with its file, mapping, first thread and first page. */
static double bytes_per_endpoint(void)
{
	struct endpoint *endpoints = zeroed_array(FIRST_ENDPOINTS + ENDPOINTS, sizeof(*endpoints));
	double bytes;

	/* Grows the descriptor table now. */
	close(fcntl(STDERR_FILENO, F_DUPFD, FIRST_ENDPOINTS + ENDPOINTS + 16));
	open_endpoints(endpoints, FIRST_ENDPOINTS);
	bytes = free_bytes();
	open_endpoints(endpoints + FIRST_ENDPOINTS, ENDPOINTS);
	bytes -= free_bytes();
	close_endpoints(endpoints, FIRST_ENDPOINTS + ENDPOINTS);
	free(endpoints);
	return bytes / ENDPOINTS;
}

struct task {
	pthread_t thread;
	sem_t turn, *done;
	const struct endpoint *endpoints;
};

/* Three turns: a call on the first endpoint, a call on each of the others, and the exit. */
static void *run_task(void *argument)
{
	struct task *task = argument;

	sem_wait(&task->turn);
	make_one_call(task->endpoints[0].fd);
	sem_post(task->done);
	sem_wait(&task->turn);
	for (int i = 1; i <= ENDPOINTS_PER_TASK; i++)
		make_one_call(task->endpoints[i].fd);
	sem_post(task->done);
	sem_wait(&task->turn);
	return NULL;
}

/* One at a time, so that no queue builds up in the manager. */
static void give_each_a_turn(struct task *tasks)
{
	for (int i = 0; i < TASKS; i++) {
		sem_post(&tasks[i].turn);
		sem_wait(tasks[i].done);
	}
}

/* A thread that has made one call, without the task itself. */
static double bytes_per_thread(void)
{
	struct endpoint endpoints[1 + ENDPOINTS_PER_TASK];
	struct task tasks[TASKS];
	pthread_attr_t attributes;
	double bytes;
	sem_t done;

	open_endpoints(endpoints, ARRAY_SIZE(endpoints));
	sem_init(&done, 0, 0);
	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, 256 * 1024);
	for (int i = 0; i < TASKS; i++) {
		tasks[i] = (struct task){ .done = &done, .endpoints = endpoints };
		sem_init(&tasks[i].turn, 0, 0);
		errno = pthread_create(&tasks[i].thread, &attributes, run_task, &tasks[i]);
		require(!errno, "pthread_create: %m");
	}
	give_each_a_turn(tasks);
	bytes = free_bytes();
	give_each_a_turn(tasks);
	bytes -= free_bytes();
	for (int i = 0; i < TASKS; i++) {
		sem_post(&tasks[i].turn);
		pthread_join(tasks[i].thread, NULL);
	}
	close_endpoints(endpoints, ARRAY_SIZE(endpoints));
	return bytes / (TASKS * ENDPOINTS_PER_TASK);
}

static void give_nodes(struct client *client, uint32_t first, uint32_t count)
{
	for (uint32_t done = 0; done < count; done += MAX_OBJECTS) {
		uint32_t batch = MIN(count - done, MAX_OBJECTS);
		const uint32_t *kept =
			client_send_nodes(client, KEEP, first + done, batch, sizeof(*kept));

		require(*kept == batch, "the server received %u of %u nodes", *kept, batch);
		stream_free_received(&client->stream);
	}
	stream_flush(&client->stream);
}

static double bytes_per_node_given(struct client *client)
{
	double bytes;

	give_nodes(client, 1, FIRST_OBJECTS);
	bytes = free_bytes();
	give_nodes(client, 1 + FIRST_OBJECTS, OBJECTS);
	return (bytes - free_bytes()) / OBJECTS;
}

/* A 16-byte oneway that waits for a stopped server, with its room in the mapping. */
static double bytes_per_message(struct client *client)
{
	double bytes;

	child_suspend(client->server);
	for (int i = 0; i < FIRST_OBJECTS; i++)
		client_notify(client);
	bytes = free_bytes();
	for (int i = 0; i < MESSAGES; i++)
		client_notify(client);
	bytes -= free_bytes();
	child_resume(client->server);
	client_await_oneways(client, 0);
	return bytes / MESSAGES;
}

void measure_memory(struct client *client)
{
	double endpoint, thread, node_and_handle, handle, message;
	pid_t second_server;
	uint32_t first_service;

	client_stop(client);
	endpoint = bytes_per_endpoint();
	thread = bytes_per_thread();

	/* A node lives only while it has a handle, so a second holder tells the two apart. */
	second_server = service_start(1, false);
	client_start(client, 0);
	node_and_handle = bytes_per_node_given(client);
	first_service = client->service;
	client->service = service_lookup(&client->stream, 1);
	handle = bytes_per_node_given(client);
	client->service = first_service;
	message = bytes_per_message(client);
	client_stop(client);
	child_kill(second_server);

	printf("memory endpoint=%.1f thread=%.1f node=%.1f handle=%.1f message=%.1f\n", endpoint,
	       thread, node_and_handle - handle, handle, message);
}
