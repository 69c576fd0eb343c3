/* SPDX-License-Identifier: GPL-2.0 */
/* A client with its server, and the live objects that --objects and --endpoints ask for. */
#ifndef BENCH_CLIENT_H
#define BENCH_CLIENT_H

#include <sys/types.h>

#include "endpoint.h"
#include "stream.h"

struct client {
	struct endpoint endpoint;
	struct stream stream;
	uint32_t service;
	pid_t server, bystander;

	uint32_t *payload;
	uint32_t sequence, oneways;
	/* Nodes 1 to options.objects stay alive; the short-lived ones are numbered after those. */
	uint32_t passed_nodes;
	/* options.objects of each. */
	uint32_t *handles;
	binder_uintptr_t *buffers;

	/* The file that is passed, or this end of the socket pair. */
	int fd;
};

/* A client of the service that is already in @slot. */
void client_connect(struct client *client, unsigned int slot);
/* A client of a new server in @slot. */
void client_start(struct client *client, unsigned int slot);
void client_stop(struct client *client);

/* Sends a request whose data is a small payload, and returns the answer. */
uint32_t client_ask(struct client *client, uint32_t code);
/* Sends nodes @first to @first + @count - 1, at most MAX_OBJECTS. Returns as stream_call(). */
const void *client_send_nodes(struct client *client, uint32_t code, uint32_t first, size_t count,
			      size_t reply_size);
void client_notify(struct client *client);
/* Returns once the server has handled all but @backlog of the oneways. */
void client_await_oneways(struct client *client, uint32_t backlog);

/* Calls the manager for a reply of @size bytes, and reads every page of it. */
void fetch_from_manager(struct stream *stream, size_t size, uint32_t mark);

#endif
