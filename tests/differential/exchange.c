// SPDX-License-Identifier: GPL-2.0
#include "exchange.h"

#include <string.h>

#include "message.h"
#include "returns.h"
#include "script.h"
#include "starred.h"
#include "transcript.h"

#define MAX_FREES 64

struct exchange {
	struct seat seat;
	bool wanted;
	bool blocking;
	bool in_driver;
	struct binder_write_read request;
	size_t read_start;
	struct {
		binder_uintptr_t buffer;
		size_t command_offset;
	} frees[MAX_FREES];
	int free_count;
};

static struct exchange exchanges[PROCESSES * THREADS];
static char commands[PROCESSES * THREADS][4096];
static char returns[PROCESSES * THREADS][1024];

static int slot(struct seat seat)
{
	return actor_at(seat) - &actors[0][0];
}

static struct exchange *amend(struct seat seat)
{
	struct exchange *exchange = &exchanges[slot(seat)];

	exchange->wanted = true;
	return exchange;
}

void *exchange_put(struct seat seat, __u32 command, const void *payload)
{
	struct binder_write_read *request = &amend(seat)->request;
	char *place = commands[slot(seat)] + request->write_size;

	request->write_size += sizeof(command) + _IOC_SIZE(command);
	if (request->write_size > sizeof(commands[0]))
		die("too many commands in one step");
	memcpy(place, &command, sizeof(command));
	return memcpy(place + sizeof(command), payload, _IOC_SIZE(command));
}

/* No payload, or a handle, or a cookie. */
static void put_scalar(const struct use *use)
{
	__u32 narrow = use->args[0];

	if (_IOC_SIZE(use->code) == sizeof(narrow))
		exchange_put(use->seat, use->code, &narrow);
	else
		exchange_put(use->seat, use->code, &use->args[0]);
}

static void put_ptr_cookie(const struct use *use)
{
	struct binder_ptr_cookie payload = { use->args[0], use->args[1] };

	exchange_put(use->seat, use->code, &payload);
}

static void put_handle_cookie(const struct use *use)
{
	struct binder_handle_cookie payload = { use->args[0], use->args[1] };

	exchange_put(use->seat, use->code, &payload);
}

static void put_raw(const struct use *use)
{
	if (_IOC_SIZE(use->args[0]) > sizeof(use->args) - sizeof(use->args[0]))
		die("raw: the payload is too long");
	exchange_put(use->seat, use->args[0], &use->args[1]);
}

/*
 * free:INDEX:TWICE. An address is never used in a later step, when it would
 * depend on the driver's placement whether it names another buffer.
 */
static void put_free(const struct use *use)
{
	struct endpoint *endpoint = &endpoints[use->seat.endpoint];
	struct exchange *exchange = amend(use->seat);
	binder_uintptr_t buffer;
	int index;

	if (!endpoint->held_count || exchange->free_count == MAX_FREES)
		return;
	index = use->args[0] % endpoint->held_count--;
	buffer = endpoint->held[index];
	memmove(&endpoint->held[index], &endpoint->held[index + 1],
		(endpoint->held_count - index) * sizeof(buffer));

	exchange->frees[exchange->free_count].buffer = buffer;
	exchange->frees[exchange->free_count++].command_offset = exchange->request.write_size;
	exchange_put(use->seat, BC_FREE_BUFFER, &buffer);
	if (use->args[1])
		exchange_put(use->seat, BC_FREE_BUFFER, &buffer);
}

/* Four bytes into a buffer is the start of none, wherever they are placed. */
static void put_stray_free(const struct use *use)
{
	struct endpoint *endpoint = &endpoints[use->seat.endpoint];
	binder_uintptr_t address = 4;

	if (endpoint->held_count)
		address += endpoint->held[use->args[0] % endpoint->held_count];
	exchange_put(use->seat, BC_FREE_BUFFER, &address);
}

/* Makes the write half start after the commands so far. */
static void skip_commands(const struct use *use)
{
	struct binder_write_read *request = &amend(use->seat)->request;

	request->write_consumed = request->write_size;
}

static void spoil_write_buffer(const struct use *use)
{
	amend(use->seat)->request.write_buffer = BAD_ADDRESS;
}

static void spoil_read_buffer(const struct use *use)
{
	amend(use->seat)->request.read_buffer = BAD_ADDRESS;
}

/* read:SIZE:CONSUMED, and wait, which is the same without O_NONBLOCK. */
static void ask_to_read(const struct use *use)
{
	struct exchange *exchange = amend(use->seat);
	uint64_t size = use->args[0], consumed = use->args[1];

	/* RD-6: the C driver would write past a buffer with no room. */
	if (size > sizeof(returns[0]) || size < sizeof(__u32) || consumed > size - sizeof(__u32))
		die("%s: the buffer must have room for a word", use->name);
	/* LOOP-3: it would also overwrite what was consumed before. */
	if (endpoints[use->seat.endpoint].may_spawn)
		consumed = 0;
	exchange->request.read_size = size;
	exchange->request.read_consumed = consumed;
	exchange->read_start = consumed;
	exchange->blocking = use->code || read_must_block(use->seat);
	if (exchange->blocking)
		starred_note_wait(use->seat);
}

const struct word exchange_words[] = {
	{ "read", ask_to_read, false },
	{ "wait", ask_to_read, true },
	{ "free", put_free, 0 },
	{ "stray_free", put_stray_free, 0 },
	{ "increfs", put_scalar, BC_INCREFS },
	{ "acquire", put_scalar, BC_ACQUIRE },
	{ "release", put_scalar, BC_RELEASE },
	{ "decrefs", put_scalar, BC_DECREFS },
	{ "increfs_done", put_ptr_cookie, BC_INCREFS_DONE },
	{ "acquire_done", put_ptr_cookie, BC_ACQUIRE_DONE },
	{ "request_death", put_handle_cookie, BC_REQUEST_DEATH_NOTIFICATION },
	{ "clear_death", put_handle_cookie, BC_CLEAR_DEATH_NOTIFICATION },
	{ "death_done", put_scalar, BC_DEAD_BINDER_DONE },
	{ "request_freeze", put_handle_cookie, BC_REQUEST_FREEZE_NOTIFICATION },
	{ "clear_freeze", put_handle_cookie, BC_CLEAR_FREEZE_NOTIFICATION },
	{ "freeze_done", put_scalar, BC_FREEZE_NOTIFICATION_DONE },
	{ "enter_looper", put_scalar, BC_ENTER_LOOPER },
	{ "register_looper", put_scalar, BC_REGISTER_LOOPER },
	{ "exit_looper", put_scalar, BC_EXIT_LOOPER },
	{ "raw", put_raw, 0 },
	{ "skip", skip_commands, 0 },
	{ "bad_write_buffer", spoil_write_buffer, 0 },
	{ "bad_read_buffer", spoil_read_buffer, 0 },
	{},
};

static void record_end(struct exchange *exchange)
{
	const struct binder_write_read *request = &exchange->request;
	struct seat seat = exchange->seat;

	exchange->in_driver = false;
	record("  e%d t%d wrote %llu of %llu, read %llu\n", seat.endpoint, seat.thread,
	       request->write_consumed, request->write_size, request->read_consumed);
	if (actor_at(seat)->result)
		record_result("ioctl", actor_at(seat)->result);

	for (int i = 0; i < exchange->free_count; i++)
		if (exchange->frees[i].command_offset >= request->write_consumed)
			endpoint_hold(&endpoints[seat.endpoint], exchange->frees[i].buffer);

	if (request->read_consumed > request->read_size)
		die("the driver claims to have overrun the read buffer");
	if (request->read_consumed > exchange->read_start)
		record_returns(seat, returns[slot(seat)] + exchange->read_start,
			       request->read_consumed - exchange->read_start);
}

static void interrupt(struct exchange *exchange)
{
	if (!exchange->in_driver)
		return;
	actor_interrupt(actor_at(exchange->seat));
	record_end(exchange);
}

void exchange_begin(struct seat seat)
{
	struct exchange *exchange = &exchanges[slot(seat)];

	interrupt(exchange);
	exchange->seat = seat;
	exchange->wanted = false;
	exchange->read_start = 0;
	exchange->free_count = 0;
	exchange->request = (struct binder_write_read){
		.write_buffer = (uintptr_t)commands[slot(seat)],
		.read_buffer = (uintptr_t)returns[slot(seat)],
	};
	messages_begin();
}

void exchange_submit(struct seat seat)
{
	struct exchange *exchange = &exchanges[slot(seat)];
	struct actor *actor = actor_at(seat);

	if (!exchange->wanted)
		return;
	messages_finish();
	if (exchange->request.read_size)
		endpoint_set_blocking(seat, exchange->blocking);
	exchange->in_driver = true;
	actor_start(actor, SYSTEM_CALL(ioctl, endpoints[seat.endpoint].fd, BINDER_WRITE_READ,
				       (long)&exchange->request));
	if (actor_settle(actor)) {
		record_end(exchange);
	} else {
		tally("blocked");
		record("  blocked\n");
	}
}

bool exchange_is_blocked(struct seat seat)
{
	return exchanges[slot(seat)].in_driver;
}

void exchanges_collect(void)
{
	for (int i = 0; i < PROCESSES * THREADS; i++) {
		struct exchange *exchange = &exchanges[i];

		if (exchange->in_driver && actor_settle(actor_at(exchange->seat))) {
			tally("woken");
			record_end(exchange);
		}
	}
}

void exchanges_interrupt(void)
{
	exchanges_collect();
	for (int i = 0; i < PROCESSES * THREADS; i++)
		interrupt(&exchanges[i]);
}
