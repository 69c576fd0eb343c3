/* SPDX-License-Identifier: GPL-2.0 */
/* Endpoints that hold handles to each other's nodes, and whole exchanges between them. */
#ifndef TESTS_LIB_LINK_H
#define TESTS_LIB_LINK_H

#include "returns.h"

/* All 64 bits are in use, so truncation shows. */
#define LINK_PTR 0x1122334455667788ULL
#define LINK_COOKIE 0x0102030405060708ULL
#define UNKNOWN_HANDLE 9999

/*
 * The manager that grant() goes through, made at first use. It is foreign, so this
 * process can call handle 0. A forked child lacks its mapping: grant before forking.
 */
struct endpoint *context_manager(void);

/*
 * Gives @holder a handle to @object, which is a node or handle of @giver, with one
 * reference of the object's strength. Both must be idle, and are left so: the owner's
 * BR_INCREFS and BR_ACQUIRE are answered and no other reference remains.
 */
uint32_t grant(struct endpoint *holder, struct endpoint *giver, struct flat_binder_object object);

/* A client with a strong handle to the server's node LINK_PTR, LINK_COOKIE. */
struct link {
	struct endpoint *client, *server;
	uint32_t handle;
};

/* A link between idle endpoints, to a new node. */
struct link link_between(struct endpoint *client, struct endpoint *server);

struct link_options {
	uint32_t node_flags;
	size_t map_size; /* of both endpoints */
};

struct link link_new(struct link_options options);
#define link_open(...) AT(link_new((struct link_options){ __VA_ARGS__ }))

/*
 * Each sends a message that causes no REF-3 notices and returns it as received.
 * link_oneway() and link_reply() read the completions too. The handle is filled in.
 */
struct binder_transaction_data link_send(struct link link, uint32_t flags, struct message message);
struct binder_transaction_data link_answer(struct link link, struct message message);
#define link_call(link, ...) AT(link_send(link, 0, MESSAGE(__VA_ARGS__)))
#define link_oneway(link, ...) AT(link_send(link, TF_ONE_WAY, MESSAGE(__VA_ARGS__)))
#define link_reply(link, ...) AT(link_answer(link, MESSAGE(__VA_ARGS__)))

/* A call and an empty reply, both freed. */
void link_exchange(struct link link, struct message message);
#define link_round_trip(link, ...) AT(link_exchange(link, MESSAGE(__VA_ARGS__)))

/* A call and its reply, with the client's gains answered. Returns the call, not yet freed. */
struct binder_transaction_data link_deliver(struct link link, const struct parcel *parcel);

/* Finds out, by trying to send it, what the idle @ep holds under @handle. */
enum strength {
	ABSENT,
	WEAK,
	STRONG
};
enum strength handle_strength(struct endpoint *ep, uint32_t handle);

/* Closes @ep and returns once its threads and nodes are dead. */
void ep_close_and_wait(struct endpoint *ep);

/* Answers the BR_INCREFS and BR_ACQUIRE items of @batch. */
void acknowledge_gains(struct endpoint *ep, const struct batch *batch);

#ifndef INSIDE_TEST_LIBRARY
#define link_between(...) AT(link_between(__VA_ARGS__))
#define link_deliver(...) AT(link_deliver(__VA_ARGS__))
#define ep_close_and_wait(...) AT(ep_close_and_wait(__VA_ARGS__))
#define grant(...) AT(grant(__VA_ARGS__))
#endif

#endif
