// SPDX-License-Identifier: GPL-2.0
/* One attempt at an operation, and the proof that it left both endpoints in working order. */
#include "scene.h"

#define DESCRIPTORS_WATCHED 128

int sent_file;

static void (*operation)(struct scene *);

static void close_received_descriptors(struct binder_transaction_data txn)
{
	for (size_t i = 0; i < txn.offsets_size / sizeof(binder_size_t); i++)
		if (txn_flat(txn, i).hdr.type == BINDER_TYPE_FD)
			CHECK_SYS(close(txn_fd(txn, i)));
}

static void react(struct scene *scene, struct endpoint *ep, const struct batch *batch)
{
	acknowledge_gains(ep, batch);
	for (const struct item *item = batch->items; item < batch->items + batch->count; item++) {
		switch (item->code) {
		case BR_TRANSACTION:
		case BR_REPLY:
			scene->transactions += item->code == BR_TRANSACTION;
			scene->replies += item->code == BR_REPLY;
			close_received_descriptors(item->txn);
			free_buffer(ep, item->txn);
			if (item->code == BR_TRANSACTION && !(item->txn.flags & TF_ONE_WAY))
				send_reply(ep);
			break;
		case BR_FAILED_REPLY:
		case BR_DEAD_REPLY:
		case BR_ERROR:
			scene->refusals++;
			break;
		case BR_DEAD_BINDER:
			send_command(ep, BC_DEAD_BINDER_DONE, item->cookie);
			break;
		case BR_FROZEN_BINDER:
			send_command(ep, BC_FREEZE_NOTIFICATION_DONE, item->frozen.cookie);
			break;
		}
	}
}

static bool read_and_react(struct scene *scene, struct endpoint *ep)
{
	struct batch batch = write_read(ep, NULL);

	if (batch.error == EAGAIN)
		return false;
	CHECK_EQ(batch.error, 0);
	react(scene, ep, &batch);
	return true;
}

void scene_settle(struct scene *scene)
{
	while (read_and_react(scene, scene->link.server) ||
	       read_and_react(scene, scene->link.client))
		;
}

void strike_write(struct scene *scene, struct endpoint *ep, const struct commands *commands)
{
	struct binder_write_read io = {
		.write_size = commands->size,
		.write_buffer = ADDRESS(place(commands->bytes, commands->size, INPUT)),
	};
	void *argument = place(&io, sizeof(io), INPUT);

	STRIKE(scene, ioctl(ep->fd, BINDER_WRITE_READ, argument));
}

static size_t length_of_items(const uint8_t *bytes)
{
	size_t length = 0;
	uint32_t code;

	while (memcpy(&code, bytes + length, sizeof(code)), code)
		length += sizeof(code) + _IOC_SIZE(code);
	return length;
}

void strike_read(struct scene *scene, struct endpoint *ep)
{
	static const uint8_t blank[READ_SIZE];
	uint8_t *output = place(blank, sizeof(blank), OUTPUT);
	struct binder_write_read io = { .read_size = sizeof(blank),
					.read_buffer = ADDRESS(output) };
	struct binder_write_read *argument = place(&io, sizeof(io), INPUT);
	struct batch batch;

	if (STRIKE(scene, ioctl(ep->fd, BINDER_WRITE_READ, argument)) == 0)
		scene->output_size = argument->read_consumed;
	else if (injection.nth)
		/* If only the structure's way back failed, the items have been delivered. */
		scene->output_size = length_of_items(output);
	batch = batch_decode(output, scene->output_size);
	react(scene, ep, &batch);
}

static unsigned int open_descriptors(void)
{
	struct pollfd entries[DESCRIPTORS_WATCHED] = {};
	int closed = 0;

	for (int fd = 0; fd < DESCRIPTORS_WATCHED; fd++)
		entries[fd].fd = fd;
	CHECK_SYS(poll(entries, DESCRIPTORS_WATCHED, 0));
	for (int fd = 0; fd < DESCRIPTORS_WATCHED; fd++)
		closed += entries[fd].revents == POLLNVAL;
	return DESCRIPTORS_WATCHED - closed;
}

/* A call still outstanding, a buffer still held or a oneway still in the way would each show. */
static void check_still_works(struct link link)
{
	/* The C driver keeps the buffer of a message that it could not deliver. */
	size_t size = is_our_driver() ? SCENE_MAP_SIZE : 8;
	struct binder_transaction_data call = link_call(link, .size = size);

	free_buffer(link.client, link_reply(link, .size = size));
	free_buffer(link.server, call);
	if (is_our_driver())
		free_buffer(link.server, link_oneway(link, .size = SCENE_MAP_SIZE / 2));
}

struct scene scene_play(struct injection wanted)
{
	struct scene scene = { .link = link_open(.map_size = SCENE_MAP_SIZE,
						 .node_flags = FLAT_BINDER_FLAG_ACCEPTS_FDS) };
	unsigned int descriptors = open_descriptors();

	ep_set_nonblocking(scene.link.client, true);
	ep_set_nonblocking(scene.link.server, true);
	injection_start(wanted);
	operation(&scene);
	/* IOC-2: some requests give EINVAL for a bad pointer. */
	if (scene.error && scene.error != ENOMEM && scene.error != EFAULT && scene.error != EINVAL)
		fail("the strike gave %s", strerror(scene.error));
	scene_settle(&scene);
	check_still_works(scene.link);
	/* The C driver leaves open the descriptors of a message that it could not deliver. */
	if (is_our_driver())
		CHECK_EQ(open_descriptors(), descriptors);
	ep_close(scene.link.client);
	ep_close(scene.link.server);
	return scene;
}

void run_walk(void (*walk)(void), void (*walked)(struct scene *))
{
	int ends[2];
	char byte;

	CHECK_SYS(pipe2(ends, O_NONBLOCK));
	sent_file = ends[1];
	operation = walked;
	run_without_leaks(walk);
	close(sent_file);
	EVENTUALLY(!read(ends[0], &byte, 1), "the driver kept a file that was sent");
}
