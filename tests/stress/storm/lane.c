// SPDX-License-Identifier: GPL-2.0
/* A storm thread's command and return streams. */
#include "member.h"

/* Returns the errno, or 0. */
int lane_ioctl(unsigned int request, void *argument)
{
	while (ioctl(self.ep->fd, request, argument)) {
		if (errno == ENOTTY)
			member_tolerate_if_departing();
		if (errno != EINTR)
			return errno;
		ledger->interruptions++;
	}
	return 0;
}

int lane_write(const struct commands *commands)
{
	struct binder_write_read io = {
		.write_size = commands->size,
		.write_buffer = ADDRESS(commands->bytes),
	};
	int error = lane_ioctl(BINDER_WRITE_READ, &io);

	REQUIRE(error || io.write_consumed == io.write_size, "a write stopped short");
	return error;
}

void lane_flush(struct lane *lane)
{
	int error = lane->output.size ? lane_write(&lane->output) : 0;

	REQUIRE(!error, "write: %s", strerror(error));
	lane->output.size = 0;
}

void lane_read(struct lane *lane)
{
	struct commands *output = &lane->output;
	struct binder_write_read io = {
		.write_size = output->size,
		.write_buffer = ADDRESS(output->bytes),
		.read_size = sizeof(lane->input),
		.read_buffer = ADDRESS(lane->input),
	};
	int error = lane_ioctl(BINDER_WRITE_READ, &io);

	REQUIRE(!error, "BINDER_WRITE_READ: %s", strerror(error));
	/* WR-4: an unread error leaves commands for the next time. */
	output->size -= io.write_consumed;
	memmove(output->bytes, output->bytes + io.write_consumed, output->size);
	lane->input_size = io.read_consumed;
	lane->input_used = 0;
}

/* In place: copying a whole struct batch would cost more than the transaction does. */
static void decode(struct lane *lane, struct item *item)
{
	const uint8_t *next = lane->input + lane->input_used;

	memcpy(&item->code, next, sizeof(item->code));
	lane->input_used += sizeof(item->code) + _IOC_SIZE(item->code);
	REQUIRE(_IOC_SIZE(item->code) <= sizeof(item->txn) && lane->input_used <= lane->input_size,
		"malformed item %#x", item->code);
	memcpy(&item->txn, next + sizeof(item->code), _IOC_SIZE(item->code));
}

/* Gives the next item already read that belongs to a transaction, if there is one. */
bool lane_take(struct lane *lane, struct item *item)
{
	while (lane->input_used < lane->input_size) {
		decode(lane, item);
		switch (item->code) {
		case BR_NOOP:
			break;
		case BR_SPAWN_LOOPER:
			member_spawn_looper();
			break;
		case BR_INCREFS:
		case BR_ACQUIRE:
		case BR_RELEASE:
		case BR_DECREFS:
			nodes_on_notice(lane, *item);
			break;
		case BR_DEAD_BINDER:
		case BR_CLEAR_DEATH_NOTIFICATION_DONE:
		case BR_FROZEN_BINDER:
		case BR_CLEAR_FREEZE_NOTIFICATION_DONE:
			peers_on_notice(lane, *item);
			break;
		default:
			return true;
		}
	}
	return false;
}

struct item lane_next(struct lane *lane)
{
	struct item item;

	while (!lane_take(lane, &item))
		lane_read(lane);
	return item;
}

void lane_forget(struct lane *lane)
{
	int32_t unused = 0;

	lane_flush(lane);
	REQUIRE(!lane_ioctl(BINDER_THREAD_EXIT, &unused), "BINDER_THREAD_EXIT failed");
	lane->forgotten = true;
	ledger->thread_exits++;
}
