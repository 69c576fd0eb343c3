// SPDX-License-Identifier: GPL-2.0
#include "returns.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "hints.h"
#include "lib/return_name.h"
#include "starred.h"
#include "transcript.h"

/* A delivered buffer, as its reader sees it. */
struct view {
	struct seat seat;
	const struct binder_transaction_data *header;
};

union object {
	struct binder_object_header header;
	struct flat_binder_object flat;
	struct binder_fd_object fd;
	struct binder_buffer_object ptr;
	struct binder_fd_array_object fda;
};

static void fetch(const struct view *view, void *to, __u64 address, __u64 size)
{
	const char *mapping = endpoints[view->seat.endpoint].mapping;
	__u64 offset = address - (uintptr_t)mapping;

	if (offset > MAPPING_SIZE || size > MAPPING_SIZE - offset)
		die("the driver points outside the mapping");
	memcpy(to, mapping + offset, size);
}

/* Whatever points into the mapping is shown relative to the buffer's start. */
static void record_area(const struct view *view, const char *name, __u64 address, __u64 size)
{
	static char copy[MAPPING_SIZE];
	__u64 start = view->header->data.ptr.buffer;

	if (!size)
		return;
	fetch(view, copy, address, size);
	for (size_t i = 0; i + sizeof(__u64) <= size; i += sizeof(__u32)) {
		__u64 word;

		memcpy(&word, copy + i, sizeof(word));
		word -= start;
		if (word <= MAPPING_SIZE)
			memcpy(copy + i, &word, sizeof(word));
	}
	record("      %s at %llu:", name, address - start);
	record_bytes(copy, size);
	record("\n");
}

static void record_descriptor(const struct view *view, __u32 fd)
{
	struct actor *reader = actor_at(view->seat);
	long file = actor_call(reader, SYSTEM_CALL(lseek, fd, 0, SEEK_CUR));
	long flags = actor_call(reader, SYSTEM_CALL(fcntl, fd, F_GETFD));

	record("      fd %u is file %ld, flags %ld\n", fd, file, flags);
}

static union object object_at(const struct view *view, __u64 index)
{
	__u64 data = view->header->data.ptr.buffer;
	union object object = {};
	binder_size_t offset;
	__u64 left;

	fetch(view, &offset, view->header->data.ptr.offsets + index * sizeof(offset),
	      sizeof(offset));
	left = view->header->data_size - offset;
	fetch(view, &object, data + offset, left < sizeof(object) ? left : sizeof(object));
	return object;
}

static void record_fd_array(const struct view *view, const struct binder_fd_array_object *fda)
{
	__u64 start = object_at(view, fda->parent).ptr.buffer + fda->parent_offset;

	for (__u64 i = 0; i < fda->num_fds; i++) {
		__u32 fd;

		fetch(view, &fd, start + i * sizeof(fd), sizeof(fd));
		record_descriptor(view, fd);
	}
}

/* The fields are in the data already; this adds what they lead to. */
static void record_object(const struct view *view, const union object *object)
{
	switch (object->header.type) {
	case BINDER_TYPE_BINDER:
	case BINDER_TYPE_WEAK_BINDER:
		tally("object:binder");
		record("      node %llu\n", object->flat.binder);
		break;
	case BINDER_TYPE_HANDLE:
	case BINDER_TYPE_WEAK_HANDLE:
		tally("object:handle");
		record("      handle %u\n", object->flat.handle);
		hints_note_handle(view->seat, &object->flat);
		break;
	case BINDER_TYPE_FD:
		tally("object:fd");
		record_descriptor(view, object->fd.fd);
		break;
	case BINDER_TYPE_PTR:
		tally("object:ptr");
		record_area(view, "payload", object->ptr.buffer, object->ptr.length);
		break;
	case BINDER_TYPE_FDA:
		tally("object:fda");
		record_fd_array(view, &object->fda);
		break;
	}
}

static void record_label(const struct view *view, __u64 address)
{
	char letter;

	record("      label at %llu: ", address - view->header->data.ptr.buffer);
	for (;; address++) {
		fetch(view, &letter, address, 1);
		if (!letter)
			break;
		record("%c", letter);
	}
	record("\n");
}

static void record_message(struct seat seat, const struct binder_transaction_data_secctx *message)
{
	const struct binder_transaction_data *header = &message->transaction_data;
	struct endpoint *endpoint = &endpoints[seat.endpoint];
	const struct view view = { seat, header };
	int sender = process_of_pid(header->sender_pid);

	record(" node %llu cookie %llu code %u flags %#x euid %u %s %d sizes %llu %llu\n",
	       header->target.ptr, header->cookie, header->code, header->flags, header->sender_euid,
	       sender < 0 ? "pid" : "process", sender < 0 ? header->sender_pid : sender,
	       header->data_size, header->offsets_size);
	if (header->data.ptr.buffer % sizeof(__u64))
		record("      misaligned\n");
	endpoint_hold(endpoint, header->data.ptr.buffer);
	if (!endpoint->mapping)
		return;

	record_area(&view, "data", header->data.ptr.buffer, header->data_size);
	record_area(&view, "offsets", header->data.ptr.offsets, header->offsets_size);
	for (__u64 i = 0; i < header->offsets_size / sizeof(__u64); i++) {
		union object object = object_at(&view, i);

		record_object(&view, &object);
	}
	if (message->secctx)
		record_label(&view, message->secctx);
}

static void record_payload(struct seat seat, __u32 code, const union return_payload *payload)
{
	switch (code) {
	case BR_TRANSACTION:
	case BR_TRANSACTION_SEC_CTX:
	case BR_REPLY:
		record_message(seat, &payload->message);
		break;
	case BR_INCREFS:
	case BR_ACQUIRE:
	case BR_RELEASE:
	case BR_DECREFS:
		record(" node %llu cookie %llu\n", payload->node.ptr, payload->node.cookie);
		break;
	case BR_FROZEN_BINDER:
		record(" cookie %llu frozen %u reserved %u\n", payload->frozen.cookie,
		       payload->frozen.is_frozen, payload->frozen.reserved);
		break;
	case BR_DEAD_BINDER:
	case BR_CLEAR_DEATH_NOTIFICATION_DONE:
	case BR_CLEAR_FREEZE_NOTIFICATION_DONE:
		record(" cookie %llu\n", payload->cookie);
		break;
	case BR_ERROR:
		record(" %d\n", payload->error);
		break;
	default:
		record("\n");
	}
}

void record_returns(struct seat seat, const char *bytes, size_t size)
{
	const char *end = bytes + size;

	while (bytes < end) {
		union return_payload payload = {};
		const char *name;
		__u32 code;

		memcpy(&code, bytes, sizeof(code));
		name = return_name(code);
		if (!strcmp(name, UNKNOWN_RETURN))
			die("unknown return code %#x", code);
		bytes += sizeof(code);
		if (bytes + _IOC_SIZE(code) > end)
			die("%s is cut short", name);
		memcpy(&payload, bytes, _IOC_SIZE(code));
		bytes += _IOC_SIZE(code);

		tally(name);
		record("    %s", name);
		record_payload(seat, code, &payload);
		hints_note_return(seat, code, &payload);
		starred_note_return(seat, code);
	}
}
