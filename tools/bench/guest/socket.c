// SPDX-License-Identifier: GPL-2.0
#include "socket.h"

#include <sys/socket.h>
#include <unistd.h>

#include "payload.h"
#include "system.h"

/* The default send buffer holds a packet of this size, and not the next size measured. */
#define MAX_PACKET (64 * 1024)

struct socket_server {
	int fd;
	size_t size;
};

static void send_all(int fd, const void *data, size_t size)
{
	require(send(fd, data, size, 0) == (ssize_t)size, "send: %m");
}

static void receive_all(int fd, void *data, size_t size)
{
	require(recv(fd, data, size, MSG_WAITALL) == (ssize_t)size, "recv: %m");
}

static void run_server(const void *argument)
{
	const struct socket_server *server = argument;
	uint32_t *payload = zeroed_array(1, server->size);

	child_ready();
	for (;;) {
		uint32_t answer;

		receive_all(server->fd, payload, server->size);
		answer = payload_sample(payload, server->size);
		send_all(server->fd, &answer, sizeof(answer));
	}
}

void socket_client_start(struct client *client, size_t size)
{
	/* The socket at its best: a stream costs a small call some extra wake-ups. */
	int type = size <= MAX_PACKET ? SOCK_SEQPACKET : SOCK_STREAM;
	int ends[2];

	require(!socketpair(AF_UNIX, type, 0, ends), "socketpair: %m");
	*client = (struct client){
		.server = child_start(run_server, &(struct socket_server){ ends[1], size }),
		.fd = ends[0],
	};
	client->payload = zeroed_array(1, size);
	close(ends[1]);
}

void socket_call(struct client *client, size_t size)
{
	uint32_t expected = payload_stamp(client->payload, size, ++client->sequence), answer;

	send_all(client->fd, client->payload, size);
	receive_all(client->fd, &answer, sizeof(answer));
	require(answer == expected, "socket call %u has the wrong answer", client->sequence);
}
