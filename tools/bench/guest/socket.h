/* SPDX-License-Identifier: GPL-2.0 */
/* The yardstick: the same call and answer over a Unix socket pair. */
#ifndef BENCH_SOCKET_H
#define BENCH_SOCKET_H

#include "client.h"

/* Starts a server for calls of @size bytes. client_stop() ends it. */
void socket_client_start(struct client *client, size_t size);
void socket_call(struct client *client, size_t size);

#endif
