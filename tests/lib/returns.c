// SPDX-License-Identifier: GPL-2.0
#define INSIDE_TEST_LIBRARY
#include "binder.h"

struct exchange {
	int fd, error;
	struct commands commands;
	struct binder_write_read io;
	uint8_t output[READ_SIZE];
};

/* BR_ERROR's code promises four bytes, which the C driver has never sent. */
static size_t payload_size(uint32_t code)
{
	return code == BR_ERROR ? 0 : _IOC_SIZE(code);
}

struct batch batch_decode(const void *bytes, size_t size)
{
	const uint8_t *next = bytes, *end = next + size;
	struct batch batch;

	batch.error = 0;
	batch.count = 0;
	while (next < end) {
		struct item item = {};
		size_t length;

		CHECK_OP(end - next, >=, sizeof(item.code));
		memcpy(&item.code, next, sizeof(item.code));
		next += sizeof(item.code);
		length = payload_size(item.code);
		CHECK_OP(length, <=, sizeof(item.with_label));
		CHECK_OP(length, <=, end - next);
		memcpy(&item.with_label, next, length);
		next += length;
		if (item.code == BR_NOOP)
			continue;
		CHECK_OP(batch.count, <, MAX_ITEMS);
		batch.items[batch.count++] = item;
	}
	return batch;
}

static struct exchange *exchange_new(const struct endpoint *ep, const struct commands *commands)
{
	struct exchange *exchange = calloc(1, sizeof(*exchange));

	CHECK(exchange);
	CHECK_OP(ep->read_size, <=, sizeof(exchange->output));
	exchange->fd = ep->fd;
	if (commands)
		exchange->commands = *commands;
	exchange->io = (struct binder_write_read){
		.write_size = exchange->commands.size,
		.write_buffer = ADDRESS(exchange->commands.bytes),
		.read_size = ep->read_size ?: sizeof(exchange->output),
		.read_buffer = ADDRESS(exchange->output),
	};
	return exchange;
}

static void exchange_job(void *argument)
{
	struct exchange *exchange = argument;

	exchange->error = ioctl(exchange->fd, BINDER_WRITE_READ, &exchange->io) ? errno : 0;
}

struct batch write_read(struct endpoint *ep, const struct commands *commands)
{
	struct exchange *exchange = ep->pending;
	struct batch batch;

	if (exchange) {
		CHECK(!commands);
		worker_finish(ep->worker);
		ep->pending = NULL;
	} else {
		exchange = exchange_new(ep, commands);
		ep_run(ep, exchange_job, exchange);
	}
	CHECK_OP(exchange->io.read_consumed, <=, sizeof(exchange->output));
	batch = batch_decode(exchange->output, exchange->io.read_consumed);
	batch.error = exchange->error;
	free(exchange);
	return batch;
}

void start_write_read(struct endpoint *ep, const struct commands *commands)
{
	CHECK(ep->worker && !ep->pending);
	ep->pending = exchange_new(ep, commands);
	worker_start(ep->worker, exchange_job, ep->pending);
	worker_wait_blocked(ep->worker);
}

static void __attribute__((noreturn)) mismatch(const struct batch *batch, const uint32_t *codes)
{
	static char text[512];
	FILE *stream = fmemopen(text, sizeof(text) - 1, "w");

	fputs("read [", stream);
	for (size_t i = 0; i < batch->count; i++)
		fprintf(stream, " %s", return_name(batch->items[i].code));
	fprintf(stream, " ] (%s), wanted [", strerror(batch->error));
	for (; *codes; codes++)
		fprintf(stream, " %s", return_name(*codes));
	fclose(stream);
	fail("%s ]", text);
}

/* The batch must be a start of @codes. Returns the rest of them. */
static const uint32_t *match_start(const struct batch *batch, const uint32_t *codes)
{
	if (batch->error)
		mismatch(batch, codes);
	for (size_t i = 0; i < batch->count; i++)
		if (!codes[i] || batch->items[i].code != codes[i])
			mismatch(batch, codes);
	return codes + batch->count;
}

struct item check_codes(struct batch batch, const uint32_t *codes)
{
	if (*match_start(&batch, codes))
		mismatch(&batch, codes);
	return batch.count ? batch.items[batch.count - 1] : (struct item){};
}

struct item expect_codes(struct endpoint *ep, const uint32_t *codes)
{
	CHECK(*codes);
	for (;;) {
		struct batch batch = write_read(ep, NULL);

		codes = match_start(&batch, codes);
		if (!*codes)
			return batch.items[batch.count - 1];
	}
}

void expect_nothing(struct endpoint *ep)
{
	int flags = CHECK_SYS(fcntl(ep->fd, F_GETFL));
	struct batch batch;

	ep_set_nonblocking(ep, true);
	batch = write_read(ep, NULL);
	ep_set_nonblocking(ep, flags & O_NONBLOCK);
	if (batch.error != EAGAIN)
		check_codes(batch, CODES());
}

void expect_error(struct endpoint *ep, uint32_t code, int error)
{
	struct binder_extended_error seen;

	expect(ep, code);
	seen = ep_extended_error(ep);
	if (seen.command != code || seen.param != -error)
		fail("extended error is (%s, %d), wanted (%s, %d)", return_name(seen.command),
		     seen.param, return_name(code), -error);
}
