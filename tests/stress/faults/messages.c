// SPDX-License-Identifier: GPL-2.0
/* The operations that send, receive and free messages. */
#include "lib/freezer.h"
#include "scene.h"

#define COOKIE 0xc00c1e

struct parent {
	binder_uintptr_t child;
	int32_t descriptors[2];
	uint64_t tail;
};

static void *leave(const void *bytes, size_t size __attribute__((unused)),
		   enum access access __attribute__((unused)))
{
	return (void *)bytes;
}

/* One object of each kind. @put is place() if the message is the strike's, else leave(). */
static void put_objects(struct commands *commands, uint32_t command, uint32_t flags,
			uint32_t target, uint32_t handle, typeof(place) *put)
{
	static const char child[24] = "a buffer within a buffer";
	static struct parent parent;
	static struct parcel parcel;
	struct binder_transaction_data_sg sg;
	size_t index;

	parent.descriptors[0] = parent.descriptors[1] = sent_file;
	parcel = (struct parcel){};
	parcel_put_flat(&parcel, FLAT_NODE(0x1000));
	parcel_put_fd(&parcel, sent_file);
	parcel_put_flat(&parcel, FLAT_WEAK_NODE(0x2000));
	if (handle)
		parcel_put_flat(&parcel, FLAT_HANDLE(handle));
	index = parcel_put_buffer(&parcel, put(&parent, sizeof(parent), INPUT), sizeof(parent));
	parcel_put_child_buffer(&parcel, put(child, sizeof(child), INPUT), sizeof(child), index,
				offsetof(struct parent, child));
	parcel_put_fd_array(&parcel, 2, index, offsetof(struct parent, descriptors));
	parcel_put_flat(&parcel, FLAT_NODE(0x3000));
	parcel_put_u32(&parcel, 1);

	sg = message_encode(MESSAGE(.handle = target, .flags = flags, .parcel = &parcel));
	sg.transaction_data.data.ptr.buffer = ADDRESS(put(parcel.data, parcel.size, INPUT));
	sg.transaction_data.data.ptr.offsets =
		ADDRESS(put(parcel.offsets, sg.transaction_data.offsets_size, INPUT));
	put_raw(commands, command, &sg);
}

static struct commands transaction_of_objects(struct link link, uint32_t flags, typeof(place) *put)
{
	struct commands commands = {};

	put_objects(&commands, BC_TRANSACTION_SG, flags, link.handle, link.handle, put);
	return commands;
}

/* Makes a call, and returns the server's reply to it, not yet written. */
static struct commands reply_of_objects(struct link link, typeof(place) *put)
{
	struct commands commands = {};

	free_buffer(link.server, link_call(link, .flags = TF_ACCEPT_FDS));
	put_objects(&commands, BC_REPLY_SG, 0, 0, 0, put);
	return commands;
}

/* Unless the ioctl itself failed, a message either arrives or is refused: never both or neither. */
static void check_one_ending(struct scene *scene, const unsigned int *arrivals)
{
	scene_settle(scene);
	CHECK_OP(*arrivals + scene->refusals, <=, 1);
	CHECK(scene->error || *arrivals + scene->refusals);
}

void operation_send_large_call(struct scene *scene)
{
	static uint8_t data[SCENE_MAP_SIZE / 4];
	struct commands commands = {};

	put_call(&commands, .handle = scene->link.handle, .size = sizeof(data),
		 .data = place(data, sizeof(data), INPUT));
	strike_write(scene, scene->link.client, &commands);
	check_one_ending(scene, &scene->replies);
}

void operation_send_call_objects(struct scene *scene)
{
	struct commands commands = transaction_of_objects(scene->link, 0, place);

	strike_write(scene, scene->link.client, &commands);
	check_one_ending(scene, &scene->replies);
	CHECK_EQ(scene->transactions, scene->replies);
}

void operation_send_oneway_objects(struct scene *scene)
{
	struct commands commands = transaction_of_objects(scene->link, TF_ONE_WAY, place);

	strike_write(scene, scene->link.client, &commands);
	check_one_ending(scene, &scene->transactions);
}

/* After a hard error the server may still owe its reply. */
static void reply_if_owed(struct scene *scene)
{
	scene_settle(scene);
	if (scene->error && !scene->replies && !scene->refusals)
		send_reply(scene->link.server);
}

void operation_send_reply_objects(struct scene *scene)
{
	struct commands commands = reply_of_objects(scene->link, place);

	strike_write(scene, scene->link.server, &commands);
	reply_if_owed(scene);
	scene_settle(scene);
	CHECK_EQ(scene->replies + scene->refusals, 1);
}

void operation_send_nested_call(struct scene *scene)
{
	struct link link = scene->link;
	uint32_t back = grant(link.server, link.client, FLAT_NODE(COOKIE));
	struct commands commands = {};

	free_buffer(link.server, link_call(link));
	put_call(&commands, .handle = back, .size = 8);
	strike_write(scene, link.server, &commands);
	check_one_ending(scene, &scene->replies);
	send_reply(link.server);
	expect(link.server, BR_TRANSACTION_COMPLETE);
	scene->replies = 0;
	scene_settle(scene);
	CHECK_EQ(scene->replies, 1);
}

void operation_send_update(struct scene *scene)
{
	struct link link = scene->link;
	uint32_t flags = TF_ONE_WAY | TF_UPDATE_TXN;
	struct commands commands = transaction_of_objects(link, flags, leave);

	skip_unless_our_driver("replacing a descriptor array closes descriptors of the sender");
	freeze_server(link);
	for (int i = 0; i < 2; i++)
		send_commands(link.client, &commands);
	commands = transaction_of_objects(link, flags, place);
	strike_write(scene, link.client, &commands);
	thaw_server(link);
	scene_settle(scene);
	/* Replaced or not, two remain. */
	CHECK_EQ(scene->transactions, 2);
}

static void strike_receive(struct scene *scene)
{
	strike_read(scene, scene->link.server);
	scene_settle(scene);
	if (scene->error != EAGAIN)
		return;
	CHECK(injection.happened);
	CHECK_EQ(scene->transactions, 0);
	scene->lost = true;
	scene->error = 0;
}

void operation_receive_call(struct scene *scene)
{
	struct commands commands = transaction_of_objects(scene->link, 0, leave);

	send_commands(scene->link.client, &commands);
	strike_receive(scene);
	CHECK_EQ(scene->replies + scene->refusals, 1);
}

void operation_receive_oneway(struct scene *scene)
{
	struct commands commands = transaction_of_objects(scene->link, TF_ONE_WAY, leave);

	send_commands(scene->link.client, &commands);
	strike_receive(scene);
	/* FD-3: it may vanish without a word. */
	CHECK_OP(scene->transactions, <=, 1);
	CHECK(scene->transactions || injection.happened);
}

void operation_receive_reply(struct scene *scene)
{
	struct commands commands = reply_of_objects(scene->link, leave);

	send_commands(scene->link.server, &commands);
	strike_read(scene, scene->link.client);
	check_one_ending(scene, &scene->replies);
}

void operation_receive_gains(struct scene *scene)
{
	struct commands commands = transaction_of_objects(scene->link, TF_ONE_WAY, leave);

	send_commands(scene->link.client, &commands);
	strike_read(scene, scene->link.client);
	scene_settle(scene);
	CHECK_EQ(scene->transactions, 1);
}

void operation_free_objects(struct scene *scene)
{
	struct commands commands = transaction_of_objects(scene->link, TF_ONE_WAY, leave);
	struct binder_transaction_data txn;

	send_commands(scene->link.client, &commands);
	txn = expect(scene->link.server, BR_TRANSACTION).txn;
	CHECK_SYS(close(txn_fd(txn, 1)));
	commands.size = 0;
	put_command(&commands, BC_FREE_BUFFER, txn.data.ptr.buffer);
	scene->survives_any_one_fault = true;
	strike_write(scene, scene->link.server, &commands);
	if (scene->error)
		free_buffer(scene->link.server, txn);
}
