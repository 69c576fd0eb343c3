/* SPDX-License-Identifier: GPL-2.0 */
/* The write half: BC_ commands, sent one by one or gathered. */
#ifndef TESTS_LIB_COMMANDS_H
#define TESTS_LIB_COMMANDS_H

#include "parcel.h"

/* From Linux 7.4, so most headers lack it. */
#define TF_DEFER_COMPLETE 0x80

/* Starts as `= {}`. */
struct commands {
	size_t size;
	uint8_t bytes[1024];
};

struct message {
	uint32_t handle, code, flags;
	/* The payload is a parcel, or @size bytes at @data (zeros if that is NULL). */
	const struct parcel *parcel;
	const void *data;
	size_t size;
	/* Added to the parcel's. If the sum is not 0 the _SG command is used. */
	binder_size_t buffers_size;
};

/* Appends @code and as many bytes of @payload as the code says. */
void put_raw(struct commands *commands, uint32_t code, const void *payload);

/* Appends any command but a transaction: put_command(&c, BC_ACQUIRE_DONE, ptr, cookie). */
void put_scalars(struct commands *commands, uint32_t code, const uint64_t arguments[2]);
#define put_command(commands, code, ...) \
	put_scalars(commands, code, (const uint64_t[2]){ __VA_ARGS__ })

/* What put_message() would append, for a test to spoil and give to put_raw(). */
struct binder_transaction_data_sg message_encode(struct message message);

/* The payload is not copied: it must last until the commands are written. */
void put_message(struct commands *commands, uint32_t code, uint32_t flags, struct message message);
#define MESSAGE(...) ((struct message){ __VA_ARGS__ })
#define put_call(c, ...) put_message(c, BC_TRANSACTION, 0, MESSAGE(__VA_ARGS__))
#define put_oneway(c, ...) put_message(c, BC_TRANSACTION, TF_ONE_WAY, MESSAGE(__VA_ARGS__))
#define put_reply(c, ...) put_message(c, BC_REPLY, 0, MESSAGE(__VA_ARGS__))

/* The send_ family writes without reading. All of it must be consumed. */
void send_commands(struct endpoint *ep, const struct commands *commands);
void send_raw(struct endpoint *ep, uint32_t code, const void *payload);
void send_scalars(struct endpoint *ep, uint32_t code, const uint64_t arguments[2]);
void send_message(struct endpoint *ep, uint32_t code, uint32_t flags, struct message message);
#define send_command(ep, code, ...) AT(send_scalars(ep, code, (const uint64_t[2]){ __VA_ARGS__ }))
#define send_call(ep, ...) AT(send_message(ep, BC_TRANSACTION, 0, MESSAGE(__VA_ARGS__)))
#define send_oneway(ep, ...) AT(send_message(ep, BC_TRANSACTION, TF_ONE_WAY, MESSAGE(__VA_ARGS__)))
#define send_reply(ep, ...) AT(send_message(ep, BC_REPLY, 0, MESSAGE(__VA_ARGS__)))
#define free_buffer(ep, txn) send_command(ep, BC_FREE_BUFFER, (txn).data.ptr.buffer)

/* For hard errors: returns what ioctl() does. */
int try_scalars(struct endpoint *ep, uint32_t code, const uint64_t arguments[2]);
#define try_command(ep, code, ...) try_scalars(ep, code, (const uint64_t[2]){ __VA_ARGS__ })

#ifndef INSIDE_TEST_LIBRARY
#define send_commands(...) AT(send_commands(__VA_ARGS__))
#define send_raw(...) AT(send_raw(__VA_ARGS__))
#endif

#endif
