// SPDX-License-Identifier: GPL-2.0
#include <sched.h>
#include <sys/param.h>

#include "hoard.h"

#define PER_IOCTL 1024

/* Returns how many of the @count commands at @bytes were consumed. */
static size_t write_many(struct endpoint *ep, const void *bytes, size_t count, size_t size)
{
	struct binder_write_read io = { .write_size = count * size,
					.write_buffer = ADDRESS(bytes) };

	CHECK_SYS(ep_ioctl(ep, BINDER_WRITE_READ, &io));
	return io.write_consumed / size;
}

void command_each(struct endpoint *ep, uint32_t code, uint32_t first, size_t count)
{
	static uint8_t bytes[PER_IOCTL * 16];
	size_t size = sizeof(code) + _IOC_SIZE(code);
	struct commands one;

	for (size_t done = 0, batch; done < count; done += batch) {
		batch = MIN(count - done, PER_IOCTL);
		for (size_t i = 0; i < batch; i++) {
			one.size = 0;
			put_command(&one, code, first + done + i, HOARD_PTR(first + done + i));
			memcpy(bytes + i * size, one.bytes, size);
		}
		CHECK_EQ(write_many(ep, bytes, batch, size), batch);
	}
}

size_t drain(struct endpoint *ep, uint32_t code, void (*see)(const struct item *))
{
	struct batch batch;
	size_t count = 0;

	ep_set_nonblocking(ep, true);
	while (batch = write_read(ep, NULL), !batch.error) {
		for (size_t i = 0; i < batch.count; i++) {
			count += batch.items[i].code == code;
			if (see)
				see(&batch.items[i]);
		}
	}
	CHECK_EQ(batch.error, EAGAIN);
	ep_set_nonblocking(ep, false);
	return count;
}

bool hoard_nodes(struct link link, size_t count)
{
	static struct flat_binder_object objects[PER_IOCTL];
	static binder_size_t offsets[PER_IOCTL];

	for (size_t done = 0, batch; done < count; done += batch) {
		struct binder_transaction_data txn;

		batch = MIN(count - done, PER_IOCTL);
		for (size_t i = 0; i < batch; i++) {
			objects[i] = FLAT_NODE(HOARD_PTR(1 + done + i));
			offsets[i] = i * sizeof(*objects);
		}
		txn = message_encode(MESSAGE(.handle = link.handle, .flags = TF_ONE_WAY,
					     .data = objects, .size = batch * sizeof(*objects)))
			      .transaction_data;
		txn.offsets_size = batch * sizeof(*offsets);
		txn.data.ptr.offsets = ADDRESS(offsets);
		send_raw(link.client, BC_TRANSACTION, &txn);
		if (!drain(link.client, BR_TRANSACTION_COMPLETE, NULL))
			return false;

		txn = expect(link.server, BR_TRANSACTION).txn;
		CHECK_EQ(txn_flat(txn, batch - 1).handle, done + batch);
		command_each(link.server, BC_ACQUIRE, 1 + done, batch);
		free_buffer(link.server, txn);
	}
	return true;
}

size_t hoard_oneways(struct link link, size_t count)
{
	static uint8_t bytes[PER_IOCTL * (sizeof(uint32_t) + _IOC_SIZE(BC_TRANSACTION))];
	struct commands one = {};
	size_t done = 0, consumed;

	put_oneway(&one, .handle = link.handle);
	for (size_t i = 0; i < PER_IOCTL; i++)
		memcpy(bytes + i * one.size, one.bytes, one.size);
	do {
		consumed = write_many(link.client, bytes, MIN(count - done, PER_IOCTL), one.size);
		done += consumed;
	} while (consumed && done < count);
	return done;
}

struct visit {
	int fd, result;
};

static int make_ioctl(void *argument)
{
	struct visit *visit = argument;
	struct binder_version version;

	visit->result = ioctl(visit->fd, BINDER_VERSION, &version) ? errno : 0;
	return 0;
}

static int make_poll(void *argument)
{
	struct visit *visit = argument;
	struct pollfd entry = { .fd = visit->fd, .events = POLLIN };

	visit->result = poll(&entry, 1, 0) < 0 ? -1 : entry.revents;
	return 0;
}

/* A bare thread costs a fraction of a pthread, which counts when there are 32,768. */
static int visit_from_new_thread(struct endpoint *ep, int (*body)(void *))
{
	static char stack[64 * KIB] __attribute__((aligned(16)));
	struct visit visit = { .fd = ep->fd };

	CHECK_SYS(clone(body, stack + sizeof(stack),
			CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SIGHAND | CLONE_THREAD |
				CLONE_VFORK,
			&visit));
	return visit.result;
}

int hoard_threads(struct endpoint *ep, size_t count)
{
	cpu_set_t this_cpu = {};
	int error = 0;

	/* A thread is known by its tid, so tids must not come round again. */
	if (atoi(read_file("/proc/sys/kernel/pid_max")) < 1 << 20)
		write_file("/proc/sys/kernel/pid_max", "1048576");
	/* Waking another emulated CPU for each thread would take most of the time. */
	CPU_SET(sched_getcpu(), &this_cpu);
	CHECK_SYS(sched_setaffinity(0, sizeof(this_cpu), &this_cpu));
	for (size_t i = 0; i < count; i++) {
		CHECK_EQ(error, 0);
		error = visit_from_new_thread(ep, make_ioctl);
	}
	return error;
}

int poll_from_new_thread(struct endpoint *ep)
{
	return visit_from_new_thread(ep, make_poll);
}

struct pair pair_open(void)
{
	struct link link = link_open();
	uint32_t back = grant(link.server, link.client, FLAT_NODE(LINK_PTR));

	return (struct pair){ { link, { link.server, link.client, back } } };
}

void hoard_calls(struct pair pair, size_t depth)
{
	free_buffer(pair.way[0].server, link_call(pair.way[0]));
	for (size_t i = 1; i < depth; i++) {
		struct link link = pair.way[i % 2];

		send_call(link.client, .handle = link.handle);
		free_buffer(link.server,
			    expect(link.server, BR_TRANSACTION_COMPLETE, BR_TRANSACTION).txn);
	}
}
