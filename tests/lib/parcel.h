/* SPDX-License-Identifier: GPL-2.0 */
/* The data and offsets of a message, on the way out and on the way in. */
#ifndef TESTS_LIB_PARCEL_H
#define TESTS_LIB_PARCEL_H

#include "endpoint.h"

/* Starts as `= {}`. The fields are open so that a test can spoil them. */
struct parcel {
	size_t size, objects;
	size_t buffers_size; /* grows with each PTR object */
	binder_size_t offsets[64];
	uint8_t data[4096] __attribute__((aligned(8)));
};

/* Appends bytes, padded to a multiple of 4. Returns their offset. */
size_t parcel_put(struct parcel *parcel, const void *bytes, size_t size);
size_t parcel_put_u32(struct parcel *parcel, uint32_t value);

/* Each of these returns the object's index among the offsets. */
size_t parcel_put_object(struct parcel *parcel, const void *object, size_t size);
size_t parcel_put_flat(struct parcel *parcel, struct flat_binder_object object);
size_t parcel_put_fd(struct parcel *parcel, int fd);
size_t parcel_put_buffer(struct parcel *parcel, const void *buffer, size_t length);
size_t parcel_put_child_buffer(struct parcel *parcel, const void *buffer, size_t length,
			       size_t parent, size_t parent_offset);
size_t parcel_put_fd_array(struct parcel *parcel, size_t count, size_t parent,
			   size_t parent_offset);

/* FLAT_NODE(ptr, .cookie = c, .flags = f), and likewise the others. */
#define FLAT_OBJECT(kind, ...) ((struct flat_binder_object){ .hdr.type = kind, __VA_ARGS__ })
#define FLAT_NODE(...) FLAT_OBJECT(BINDER_TYPE_BINDER, .binder = __VA_ARGS__)
#define FLAT_WEAK_NODE(...) FLAT_OBJECT(BINDER_TYPE_WEAK_BINDER, .binder = __VA_ARGS__)
#define FLAT_HANDLE(...) FLAT_OBJECT(BINDER_TYPE_HANDLE, .handle = __VA_ARGS__)
#define FLAT_WEAK_HANDLE(...) FLAT_OBJECT(BINDER_TYPE_WEAK_HANDLE, .handle = __VA_ARGS__)

/* A parcel of one object. It lasts until the calling thread's next use of either. */
const struct parcel *parcel_of(struct flat_binder_object object);
const struct parcel *parcel_of_fd(int fd);

/* A file whose last close can be seen: send @end, close it, and watch. */
struct tracked_file {
	int end, watch;
};

struct tracked_file tracked_file_new(void);
bool is_released(struct tracked_file file);

const void *txn_data(struct binder_transaction_data txn);
const void *txn_object(struct binder_transaction_data txn, size_t index);
struct flat_binder_object txn_flat(struct binder_transaction_data txn, size_t index);
int txn_fd(struct binder_transaction_data txn, size_t index);

/* Bytes, none of them zero, that differ by position and @seed. The caller may free them. */
void *pattern_new(size_t size, unsigned int seed);
bool pattern_matches(const void *bytes, size_t size, unsigned int seed);
bool is_all_zero(const void *bytes, size_t size);

#endif
