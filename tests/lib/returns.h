/* SPDX-License-Identifier: GPL-2.0 */
/* The read half: BR_ items, decoded and compared with what a case expects. */
#ifndef TESTS_LIB_RETURNS_H
#define TESTS_LIB_RETURNS_H

#include "commands.h"
#include "return_name.h"

#define READ_SIZE 512
/* BR_NOOP and the 76 bytes that RD-3 asks for. */
#define ONE_ITEM_READ_SIZE 80
#define MAX_ITEMS (READ_SIZE / sizeof(uint32_t))

struct item {
	uint32_t code;
	union {
		struct binder_transaction_data txn;
		struct binder_transaction_data_secctx with_label;
		struct binder_ptr_cookie node;
		struct binder_frozen_state_info frozen;
		binder_uintptr_t cookie;
		int32_t error;
	};
};

/* What one read gave, without BR_NOOP. */
struct batch {
	int error; /* the ioctl's errno, or 0 */
	size_t count;
	struct item items[MAX_ITEMS];
};

struct batch batch_decode(const void *bytes, size_t size);

/* One ioctl: writes @commands, which may be NULL, and reads. Or collects start_read(). */
struct batch write_read(struct endpoint *ep, const struct commands *commands);

/*
 * Starts write_read() on a view from ep_thread() and returns once it is blocked in
 * the driver. The view's next write_read() or expect...() collects the result.
 */
void start_write_read(struct endpoint *ep, const struct commands *commands);
#define start_read(ep) start_write_read(ep, NULL)
#define expect_still_blocked(ep) worker_wait_blocked((ep)->worker)

#define CODES(...) ((const uint32_t[]){ __VA_ARGS__ __VA_OPT__(, ) 0 })

/* The batch must hold exactly these codes. Returns its last item. */
struct item check_codes(struct batch batch, const uint32_t *codes);
#define check_batch(batch, ...) AT(check_codes(batch, CODES(__VA_ARGS__)))

/* One read, which must give exactly these codes, or none. Returns the last item. */
#define expect_batch(ep, ...) check_batch(write_read(ep, NULL), __VA_ARGS__)

/* Reads as often as it takes to get these codes and no others. Returns the last item. */
struct item expect_codes(struct endpoint *ep, const uint32_t *codes);
#define expect(ep, ...) AT(expect_codes(ep, CODES(__VA_ARGS__)))

/* A read would give nothing now. Sets O_NONBLOCK on the whole file meanwhile. */
void expect_nothing(struct endpoint *ep);

/* Reads @code alone; the extended error must be @code and -@error. */
void expect_error(struct endpoint *ep, uint32_t code, int error);

#ifndef INSIDE_TEST_LIBRARY
#define write_read(...) AT(write_read(__VA_ARGS__))
#define start_write_read(...) AT(start_write_read(__VA_ARGS__))
#define expect_nothing(...) AT(expect_nothing(__VA_ARGS__))
#define expect_error(...) AT(expect_error(__VA_ARGS__))
#endif

#endif
