// SPDX-License-Identifier: GPL-2.0
#define INSIDE_TEST_LIBRARY
#include <sys/param.h>

#include "binder.h"

static __thread struct parcel single;

size_t parcel_put(struct parcel *parcel, const void *bytes, size_t size)
{
	size_t offset = parcel->size;

	parcel->size += roundup(size, 4);
	CHECK_OP(parcel->size, <=, sizeof(parcel->data));
	memcpy(parcel->data + offset, bytes, size);
	return offset;
}

size_t parcel_put_u32(struct parcel *parcel, uint32_t value)
{
	return parcel_put(parcel, &value, sizeof(value));
}

size_t parcel_put_object(struct parcel *parcel, const void *object, size_t size)
{
	CHECK_OP(parcel->objects, <, sizeof(parcel->offsets) / sizeof(parcel->offsets[0]));
	parcel->offsets[parcel->objects] = parcel_put(parcel, object, size);
	return parcel->objects++;
}

size_t parcel_put_flat(struct parcel *parcel, struct flat_binder_object object)
{
	return parcel_put_object(parcel, &object, sizeof(object));
}

size_t parcel_put_fd(struct parcel *parcel, int fd)
{
	struct binder_fd_object object = { .hdr.type = BINDER_TYPE_FD };

	object.fd = fd;
	return parcel_put_object(parcel, &object, sizeof(object));
}

static size_t put_pointer(struct parcel *parcel, const void *buffer, size_t length,
			  struct binder_buffer_object object)
{
	object.hdr.type = BINDER_TYPE_PTR;
	object.buffer = ADDRESS(buffer);
	object.length = length;
	parcel->buffers_size += roundup(length, 8);
	return parcel_put_object(parcel, &object, sizeof(object));
}

size_t parcel_put_buffer(struct parcel *parcel, const void *buffer, size_t length)
{
	return put_pointer(parcel, buffer, length, (struct binder_buffer_object){});
}

size_t parcel_put_child_buffer(struct parcel *parcel, const void *buffer, size_t length,
			       size_t parent, size_t parent_offset)
{
	struct binder_buffer_object child = {
		.flags = BINDER_BUFFER_FLAG_HAS_PARENT,
		.parent = parent,
		.parent_offset = parent_offset,
	};

	return put_pointer(parcel, buffer, length, child);
}

size_t parcel_put_fd_array(struct parcel *parcel, size_t count, size_t parent, size_t parent_offset)
{
	struct binder_fd_array_object object = {
		.hdr.type = BINDER_TYPE_FDA,
		.num_fds = count,
		.parent = parent,
		.parent_offset = parent_offset,
	};

	return parcel_put_object(parcel, &object, sizeof(object));
}

const struct parcel *parcel_of(struct flat_binder_object object)
{
	single.size = single.objects = 0;
	parcel_put_flat(&single, object);
	return &single;
}

const struct parcel *parcel_of_fd(int fd)
{
	single.size = single.objects = 0;
	parcel_put_fd(&single, fd);
	return &single;
}

struct tracked_file tracked_file_new(void)
{
	int ends[2];

	CHECK_SYS(pipe(ends));
	return (struct tracked_file){ .watch = ends[0], .end = ends[1] };
}

bool is_released(struct tracked_file file)
{
	struct pollfd entry = { .fd = file.watch };

	CHECK_SYS(poll(&entry, 1, 0));
	return entry.revents & POLLHUP;
}

const void *txn_data(struct binder_transaction_data txn)
{
	return POINTER(txn.data.ptr.buffer);
}

const void *txn_object(struct binder_transaction_data txn, size_t index)
{
	const binder_size_t *offsets = POINTER(txn.data.ptr.offsets);

	CHECK_OP(index, <, txn.offsets_size / sizeof(*offsets));
	return POINTER(txn.data.ptr.buffer + offsets[index]);
}

struct flat_binder_object txn_flat(struct binder_transaction_data txn, size_t index)
{
	struct flat_binder_object object;

	memcpy(&object, txn_object(txn, index), sizeof(object));
	return object;
}

int txn_fd(struct binder_transaction_data txn, size_t index)
{
	struct binder_fd_object object;

	memcpy(&object, txn_object(txn, index), sizeof(object));
	CHECK_EQ(object.hdr.type, BINDER_TYPE_FD);
	return object.fd;
}

/* The period is prime, so a page copied to the wrong place shows. */
#define PATTERN_PERIOD 251

void *pattern_new(size_t size, unsigned int seed)
{
	uint8_t *bytes = malloc(size ?: 1);
	size_t done;

	CHECK(bytes);
	for (done = 0; done < MIN(size, PATTERN_PERIOD); done++)
		bytes[done] = 1 + (done + seed) % PATTERN_PERIOD;
	for (; done < size; done *= 2)
		memcpy(bytes + done, bytes, MIN(done, size - done));
	return bytes;
}

bool pattern_matches(const void *bytes, size_t size, unsigned int seed)
{
	void *wanted = pattern_new(size, seed);
	bool same = !memcmp(bytes, wanted, size);

	free(wanted);
	return same;
}

bool is_all_zero(const void *bytes, size_t size)
{
	const uint8_t *first = bytes;

	return !size || (!*first && !memcmp(first, first + 1, size - 1));
}
