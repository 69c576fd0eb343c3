// SPDX-License-Identifier: GPL-2.0
#define INSIDE_TEST_LIBRARY
#include "binder.h"

/* Larger than any mapping, and never written, so it costs no memory. */
static uint8_t zeros[8 * MIB];

static void append(struct commands *commands, const void *bytes, size_t size)
{
	CHECK_OP(commands->size + size, <=, sizeof(commands->bytes));
	memcpy(commands->bytes + commands->size, bytes, size);
	commands->size += size;
}

void put_raw(struct commands *commands, uint32_t code, const void *payload)
{
	append(commands, &code, sizeof(code));
	if (_IOC_SIZE(code))
		append(commands, payload, _IOC_SIZE(code));
}

void put_scalars(struct commands *commands, uint32_t code, const uint64_t arguments[2])
{
	struct binder_handle_cookie with_handle = { arguments[0], arguments[1] };

	CHECK_OP(_IOC_SIZE(code), <=, 2 * sizeof(*arguments));
	if (_IOC_SIZE(code) % sizeof(*arguments))
		put_raw(commands, code, &with_handle);
	else
		put_raw(commands, code, arguments);
}

struct binder_transaction_data_sg message_encode(struct message message)
{
	struct binder_transaction_data_sg sg = { .buffers_size = message.buffers_size };
	struct binder_transaction_data *txn = &sg.transaction_data;
	const struct parcel *parcel = message.parcel;

	txn->target.handle = message.handle;
	txn->code = message.code;
	txn->flags = message.flags;
	if (parcel) {
		txn->data_size = parcel->size;
		txn->offsets_size = parcel->objects * sizeof(binder_size_t);
		txn->data.ptr.buffer = ADDRESS(parcel->data);
		txn->data.ptr.offsets = ADDRESS(parcel->offsets);
		sg.buffers_size += parcel->buffers_size;
	} else {
		txn->data_size = message.size;
		txn->data.ptr.buffer = ADDRESS(message.data ?: zeros);
	}
	return sg;
}

void put_message(struct commands *commands, uint32_t code, uint32_t flags, struct message message)
{
	struct binder_transaction_data_sg sg = message_encode(message);

	sg.transaction_data.flags |= flags;
	if (sg.buffers_size && code == BC_TRANSACTION)
		code = BC_TRANSACTION_SG;
	if (sg.buffers_size && code == BC_REPLY)
		code = BC_REPLY_SG;
	put_raw(commands, code, &sg);
}

void send_commands(struct endpoint *ep, const struct commands *commands)
{
	struct binder_write_read io = {
		.write_size = commands->size,
		.write_buffer = ADDRESS(commands->bytes),
	};

	CHECK_SYS(ep_ioctl(ep, BINDER_WRITE_READ, &io));
	CHECK_EQ(io.write_consumed, commands->size);
}

void send_raw(struct endpoint *ep, uint32_t code, const void *payload)
{
	struct commands commands = {};

	put_raw(&commands, code, payload);
	send_commands(ep, &commands);
}

void send_scalars(struct endpoint *ep, uint32_t code, const uint64_t arguments[2])
{
	struct commands commands = {};

	put_scalars(&commands, code, arguments);
	send_commands(ep, &commands);
}

void send_message(struct endpoint *ep, uint32_t code, uint32_t flags, struct message message)
{
	struct commands commands = {};

	put_message(&commands, code, flags, message);
	send_commands(ep, &commands);
}

int try_scalars(struct endpoint *ep, uint32_t code, const uint64_t arguments[2])
{
	struct commands commands = {};
	struct binder_write_read io = { .write_buffer = ADDRESS(commands.bytes) };

	put_scalars(&commands, code, arguments);
	io.write_size = commands.size;
	return ep_ioctl(ep, BINDER_WRITE_READ, &io);
}
