// SPDX-License-Identifier: GPL-2.0
#include "message.h"

#include <string.h>

#include "exchange.h"
#include "script.h"
#include "starred.h"
#include "transcript.h"

#define MAX_MESSAGES 64
#define MAX_OBJECTS 32
#define SOURCE_WORDS (MAPPING_SIZE / 4)

struct message {
	struct binder_transaction_data_sg header;
	void *payload;
	size_t payload_size;
	size_t data_start;
	size_t objects;
	binder_size_t offsets[MAX_OBJECTS];
};

static struct message messages[MAX_MESSAGES];
static size_t message_count;

/* Twice what is filled, so that an overstated size still reads known bytes. */
static unsigned char data[2 * MAPPING_SIZE];
static size_t data_used;

/* All descriptors, since an FDA may name any word of a payload. */
static __u32 sources[SOURCE_UNREADABLE][SOURCE_WORDS];

void messages_init(void)
{
	__u32 noise = 1;

	for (int i = 0; i < SOURCE_WORDS; i++) {
		__u32 fd = FIRST_SAMPLE_FD + (noise >> 16) % SAMPLE_FDS;

		sources[SOURCE_OPEN_FDS][i] = fd;
		sources[SOURCE_SOME_CLOSED_FDS][i] = i % 2 ? CLOSED_FD : fd;
		noise = noise * 1103515245 + 12345;
	}
}

void messages_begin(void)
{
	memset(data, 0, data_used);
	memset(messages, 0, message_count * sizeof(messages[0]));
	data_used = 0;
	message_count = 0;
}

void messages_finish(void)
{
	for (size_t i = 0; i < message_count; i++)
		if (messages[i].payload)
			memcpy(messages[i].payload, &messages[i].header, messages[i].payload_size);
}

static struct message *new_message(void)
{
	struct message *message = &messages[message_count];
	struct binder_transaction_data *header;

	if (message_count++ == MAX_MESSAGES)
		die("too many messages in one step");
	header = &message->header.transaction_data;
	header->data.ptr.buffer = (uintptr_t)&data[data_used];
	header->data.ptr.offsets = (uintptr_t)message->offsets;
	message->data_start = data_used;
	return message;
}

/* Words whose message was shrunk away amend one that is never sent. */
static struct message *current(void)
{
	return message_count ? &messages[message_count - 1] : new_message();
}

static struct binder_transaction_data *current_header(void)
{
	return &current()->header.transaction_data;
}

/* transaction:HANDLE:CODE:FLAGS, and likewise the other three. */
static void start_message(const struct use *use)
{
	struct message *message = new_message();
	struct binder_transaction_data *header = current_header();

	header->target.handle = use->args[0];
	header->code = use->args[1];
	header->flags = use->args[2];
	/* Forged, for the driver to replace. */
	header->cookie = 0xbad;
	header->sender_pid = 1;
	header->sender_euid = 1;
	if (message_could_lose_a_failure(use->seat)) {
		record_left_out(use->name);
		return;
	}
	starred_note_message(use->seat, use->code == BC_REPLY || use->code == BC_REPLY_SG,
			     header->flags);
	message->payload = exchange_put(use->seat, use->code, &message->header);
	message->payload_size = _IOC_SIZE(use->code);
}

static unsigned char *extend(uint64_t size)
{
	if (size > MAPPING_SIZE - data_used)
		die("too much data in one step");
	current_header()->data_size += size;
	data_used += size;
	return &data[data_used - size];
}

static void add_bytes(const struct use *use)
{
	unsigned char *bytes = extend(use->args[0]);

	for (size_t i = 0; i < use->args[0]; i++)
		bytes[i] = current_header()->code + i + i / 251;
}

static void add_object(const struct use *use, const void *object, size_t size)
{
	struct message *message = current();

	if (message->objects == MAX_OBJECTS)
		die("too many objects in one message");
	message->offsets[message->objects++] = data_used - message->data_start;
	current_header()->offsets_size += sizeof(binder_size_t);
	memcpy(extend(size), object, size);
	starred_note_object(use->seat, ((const struct binder_object_header *)object)->type);
}

/* binder:PTR:COOKIE:FLAGS. For a handle, PTR is the handle. */
static void add_flat_object(const struct use *use)
{
	struct flat_binder_object object = {
		.hdr.type = use->code,
		.binder = use->args[0],
		.cookie = use->args[1],
		.flags = use->args[2] | NODE_INHERIT_RT,
	};

	add_object(use, &object, sizeof(object));
}

/* fd:FD:COOKIE:PAD_FLAGS */
static void add_fd(const struct use *use)
{
	struct binder_fd_object object = {
		.hdr.type = BINDER_TYPE_FD,
		.pad_binder = use->args[0],
		.cookie = use->args[1],
		.pad_flags = use->args[2],
	};

	add_object(use, &object, sizeof(object));
}

/* ptr:LENGTH:SOURCE and child_ptr:LENGTH:SOURCE:PARENT:PARENT_OFFSET */
static void add_ptr(const struct use *use)
{
	struct message *message = current();
	struct binder_buffer_object object = {
		.hdr.type = BINDER_TYPE_PTR,
		.flags = use->code,
		.buffer = BAD_ADDRESS,
		.length = use->args[0],
		.parent = use->args[2],
		.parent_offset = use->args[3],
	};

	if (use->args[1] < SOURCE_UNREADABLE)
		object.buffer = (uintptr_t)&sources[use->args[1]][message->objects];
	/* OBJ-8: the C driver takes a parent at offset 0 for no parent. */
	if (data_used == message->data_start)
		extend(sizeof(__u32));
	message->header.buffers_size += (object.length + 7) & ~7ULL;
	add_object(use, &object, sizeof(object));
}

/* fda:COUNT:PARENT:PARENT_OFFSET */
static void add_fda(const struct use *use)
{
	struct binder_fd_array_object object = {
		.hdr.type = BINDER_TYPE_FDA,
		.num_fds = use->args[0],
		.parent = use->args[1],
		.parent_offset = use->args[2],
	};

	add_object(use, &object, sizeof(object));
}

static void shift_last_offset(const struct use *use)
{
	struct message *message = current();

	if (message->objects)
		message->offsets[message->objects - 1] += use->args[0];
}

static void add_to_data_size(const struct use *use)
{
	current_header()->data_size += use->args[0];
}

static void add_to_offsets_size(const struct use *use)
{
	current_header()->offsets_size += use->args[0];
}

static void add_to_buffers_size(const struct use *use)
{
	current()->header.buffers_size += use->args[0];
}

static void spoil_data(const struct use *use __attribute__((unused)))
{
	current_header()->data.ptr.buffer = BAD_ADDRESS;
}

static void spoil_offsets(const struct use *use __attribute__((unused)))
{
	current_header()->data.ptr.offsets = BAD_ADDRESS;
}

const struct word message_words[] = {
	{ "transaction", start_message, BC_TRANSACTION },
	{ "transaction_sg", start_message, BC_TRANSACTION_SG },
	{ "reply", start_message, BC_REPLY },
	{ "reply_sg", start_message, BC_REPLY_SG },
	{ "bytes", add_bytes, 0 },
	{ "binder", add_flat_object, BINDER_TYPE_BINDER },
	{ "weak_binder", add_flat_object, BINDER_TYPE_WEAK_BINDER },
	{ "handle", add_flat_object, BINDER_TYPE_HANDLE },
	{ "weak_handle", add_flat_object, BINDER_TYPE_WEAK_HANDLE },
	{ "unknown_object", add_flat_object, 0x12345678 },
	{ "fd", add_fd, 0 },
	{ "ptr", add_ptr, 0 },
	{ "child_ptr", add_ptr, BINDER_BUFFER_FLAG_HAS_PARENT },
	{ "fda", add_fda, 0 },
	{ "shift_offset", shift_last_offset, 0 },
	{ "more_data", add_to_data_size, 0 },
	{ "more_offsets", add_to_offsets_size, 0 },
	{ "more_extra", add_to_buffers_size, 0 },
	{ "bad_data", spoil_data, 0 },
	{ "bad_offsets", spoil_offsets, 0 },
	{},
};
