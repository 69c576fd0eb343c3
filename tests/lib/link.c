// SPDX-License-Identifier: GPL-2.0
#define INSIDE_TEST_LIBRARY
#include "binder.h"

struct endpoint *context_manager(void)
{
	static struct endpoint *manager;

	if (!manager) {
		manager = ep_open(.foreign = true);
		ep_become_manager(manager, FLAT_NODE(0));
	}
	return manager;
}

void acknowledge_gains(struct endpoint *ep, const struct batch *batch)
{
	for (size_t i = 0; i < batch->count; i++) {
		if (batch->items[i].code == BR_INCREFS)
			send_raw(ep, BC_INCREFS_DONE, &batch->items[i].node);
		if (batch->items[i].code == BR_ACQUIRE)
			send_raw(ep, BC_ACQUIRE_DONE, &batch->items[i].node);
	}
}

uint32_t grant(struct endpoint *holder, struct endpoint *giver, struct flat_binder_object object)
{
	struct link lookup = { holder, context_manager(), 0 };
	struct binder_transaction_data offer, request, answer;
	struct batch batch;

	/* A oneway, so that the giver needs no mapping. */
	send_oneway(giver, .parcel = parcel_of(object));
	batch = write_read(giver, NULL);
	CHECK(batch.count && batch.items[batch.count - 1].code == BR_TRANSACTION_COMPLETE);
	acknowledge_gains(giver, &batch);
	offer = expect(lookup.server, BR_TRANSACTION).txn;

	request = link_call(lookup);
	answer = link_reply(lookup, .parcel = parcel_of(txn_flat(offer, 0)));
	object = txn_flat(answer, 0);
	send_command(holder, object.hdr.type == BINDER_TYPE_HANDLE ? BC_ACQUIRE : BC_INCREFS,
		     object.handle);
	free_buffer(holder, answer);
	free_buffer(lookup.server, request);
	free_buffer(lookup.server, offer);
	return object.handle;
}

struct link link_between(struct endpoint *client, struct endpoint *server)
{
	static binder_uintptr_t ptr = LINK_PTR;

	return (struct link){ client, server, grant(client, server, FLAT_NODE(++ptr)) };
}

struct link link_new(struct link_options options)
{
	struct link link;

	link.client = ep_open(.map_size = options.map_size);
	link.server = ep_open(.map_size = options.map_size);
	link.handle =
		grant(link.client, link.server,
		      FLAT_NODE(LINK_PTR, .cookie = LINK_COOKIE, .flags = options.node_flags));
	return link;
}

struct binder_transaction_data link_send(struct link link, uint32_t flags, struct message message)
{
	message.handle = link.handle;
	send_message(link.client, BC_TRANSACTION, flags, message);
	if (flags & TF_ONE_WAY)
		expect(link.client, BR_TRANSACTION_COMPLETE);
	return expect(link.server, BR_TRANSACTION).txn;
}

struct binder_transaction_data link_answer(struct link link, struct message message)
{
	send_message(link.server, BC_REPLY, 0, message);
	expect(link.server, BR_TRANSACTION_COMPLETE);
	return expect(link.client, BR_TRANSACTION_COMPLETE, BR_REPLY).txn;
}

void link_exchange(struct link link, struct message message)
{
	struct binder_transaction_data call = link_send(link, 0, message);
	struct binder_transaction_data reply = link_reply(link);

	free_buffer(link.server, call);
	free_buffer(link.client, reply);
}

struct binder_transaction_data link_deliver(struct link link, const struct parcel *parcel)
{
	struct binder_transaction_data call = link_call(link, .parcel = parcel);
	struct batch batch;

	send_reply(link.server);
	expect(link.server, BR_TRANSACTION_COMPLETE);
	batch = write_read(link.client, NULL);
	CHECK(batch.count && batch.items[batch.count - 1].code == BR_REPLY);
	acknowledge_gains(link.client, &batch);
	free_buffer(link.client, batch.items[batch.count - 1].txn);
	return call;
}

static bool can_send(struct endpoint *ep, struct flat_binder_object object)
{
	struct endpoint *manager = context_manager();
	struct batch batch;

	send_oneway(ep, .parcel = parcel_of(object));
	batch = write_read(ep, NULL);
	if (batch.count == 1 && batch.items[0].code == BR_FAILED_REPLY)
		return false;
	check_batch(batch, BR_TRANSACTION_COMPLETE);
	free_buffer(manager, expect(manager, BR_TRANSACTION).txn);
	return true;
}

enum strength handle_strength(struct endpoint *ep, uint32_t handle)
{
	if (can_send(ep, FLAT_HANDLE(handle)))
		return STRONG;
	return can_send(ep, FLAT_WEAK_HANDLE(handle)) ? WEAK : ABSENT;
}

void ep_close_and_wait(struct endpoint *ep)
{
	/* A new thread is idle whatever the others are in the middle of. */
	struct link watch = link_between(ep_open(), ep_thread(ep));

	worker_free(watch.server->worker);
	free(watch.server);
	send_command(watch.client, BC_REQUEST_DEATH_NOTIFICATION, watch.handle);
	ep_close(ep);
	expect(watch.client, BR_DEAD_BINDER);
	ep_close(watch.client);
}
