// SPDX-License-Identifier: GPL-2.0
/* The words that act at once: file operations and the plain ioctls. */
#include <poll.h>
#include <string.h>

#include "exchange.h"
#include "script.h"
#include "starred.h"
#include "transcript.h"

#define PROBED_FDS 32
#define MAX_LISTED_NODES 64

static long record_ioctl(const struct use *use, void *arg)
{
	long result = seat_ioctl(use->seat, use->code, arg);

	record_result(use->name, result);
	return result;
}

static void open_device(const struct use *use)
{
	record_result(use->name, endpoint_open(use->seat, use->args[0]));
}

static void map(const struct use *use)
{
	record_result(use->name, endpoint_map(use->seat));
}

/*
 * Flush and release may run in a kernel worker, which any actor that it wakes
 * would preempt halfway. So no actor is left to be woken.
 */
static void tear_down(const struct use *use, long (*operation)(struct seat))
{
	exchanges_interrupt();
	record_result(use->name, operation(use->seat));
}

static void unmap(const struct use *use)
{
	if (unmap_could_empty_a_message(use->seat))
		record_left_out(use->name);
	else
		tear_down(use, endpoint_unmap);
}

static void flush(const struct use *use)
{
	tear_down(use, endpoint_flush);
}

static void close_device(const struct use *use)
{
	tear_down(use, endpoint_close);
}

static void poll_device(const struct use *use)
{
	record_result(use->name, endpoint_poll(use->seat));
}

/* Lists the descriptors that messages have left open in the process. */
static void list_files(const struct use *use)
{
	int process = process_of_endpoint(use->seat.endpoint);
	struct pollfd fds[PROBED_FDS];

	for (int fd = 0; fd < PROBED_FDS; fd++)
		fds[fd] = (struct pollfd){ .fd = fd < FIRST_FREE_FD ? -1 : fd };
	for (int i = 0; i < ENDPOINTS; i++)
		if (process_of_endpoint(i) == process && endpoints[i].fd >= 0 &&
		    endpoints[i].fd < PROBED_FDS)
			fds[endpoints[i].fd].fd = -1;

	limit_descriptors(process, 0);
	if (poll_at_once(use->seat, fds, PROBED_FDS) < 0)
		die("cannot list descriptors");
	record("  open:");
	for (int fd = 0; fd < PROBED_FDS; fd++)
		if (fds[fd].fd >= 0 && !(fds[fd].revents & POLLNVAL))
			record(" %d", fd);
	record("\n");
}

static void limit_files(const struct use *use)
{
	if (!may_limit_descriptors(use->seat)) {
		record_left_out(use->name);
		return;
	}
	starred_note_descriptor_limit(use->seat);
	limit_descriptors(process_of_endpoint(use->seat.endpoint), use->args[0]);
}

static void pass_u32(const struct use *use)
{
	__u32 value = use->args[0];

	record_ioctl(use, &value);
}

static void exit_thread(const struct use *use)
{
	if (exit_could_leak(use->seat))
		record_left_out(use->name);
	else
		record_ioctl(use, NULL);
}

static void set_max_threads(const struct use *use)
{
	/* LOOP-3: a read that began part-filled must not see the new limit. */
	exchanges_interrupt();
	endpoints[use->seat.endpoint].may_spawn = true;
	pass_u32(use);
}

/* manager:PTR:COOKIE:FLAGS */
static void become_manager(const struct use *use)
{
	struct flat_binder_object node = {
		.binder = use->args[0],
		.cookie = use->args[1],
		.flags = use->args[2] | NODE_INHERIT_RT,
	};

	record_ioctl(use, &node);
}

static void get_version(const struct use *use)
{
	struct binder_version version = {};

	if (!record_ioctl(use, &version))
		record("    %d\n", version.protocol_version);
}

static void get_extended_error(const struct use *use)
{
	struct binder_extended_error error = {};
	const char *name;

	if (record_ioctl(use, &error))
		return;
	name = strerrorname_np(-error.param);
	record("    id %s command %#x param %d %s\n", error.id ? "set" : "0", error.command,
	       error.param, name ?: "");
}

static void list_nodes(const struct use *use)
{
	struct binder_node_debug_info node = {};

	for (int i = 0; i < MAX_LISTED_NODES; i++) {
		long result = seat_ioctl(use->seat, use->code, &node);

		if (result)
			record_result(use->name, result);
		if (result || !node.ptr)
			return;
		record("  node %llu cookie %llu strong %u weak %u\n", node.ptr, node.cookie,
		       node.has_strong_ref, node.has_weak_ref);
	}
}

/* node_info:HANDLE:RESERVED */
static void get_node_info(const struct use *use)
{
	struct binder_node_info_for_ref info = { .handle = use->args[0],
						 .reserved2 = use->args[1] };

	if (!record_ioctl(use, &info))
		record("    strong %u weak %u\n", info.strong_count, info.weak_count);
}

/* An index past the processes names init, which has no endpoint. */
static pid_t pid_of_process(uint64_t process)
{
	return process < PROCESSES ? actors[process]->pid : 1;
}

/* freeze:PROCESS:ENABLE:TIMEOUT_MS */
static void freeze(const struct use *use)
{
	struct binder_freeze_info info = { pid_of_process(use->args[0]), use->args[1],
					   use->args[2] };

	record_ioctl(use, &info);
	name_all_nodes(use->args[0]);
}

static void get_frozen_info(const struct use *use)
{
	struct binder_frozen_status_info info = { .pid = pid_of_process(use->args[0]) };

	if (!record_ioctl(use, &info))
		record("    sync_recv %u async_recv %u\n", info.sync_recv, info.async_recv);
}

static void pass_bad_address(const struct use *use)
{
	record_result(use->name, seat_ioctl(use->seat, use->args[0], (void *)BAD_ADDRESS));
}

const struct word control_words[] = {
	{ "open", open_device, 0 },
	{ "map", map, 0 },
	{ "unmap", unmap, 0 },
	{ "flush", flush, 0 },
	{ "close", close_device, 0 },
	{ "poll", poll_device, 0 },
	{ "files", list_files, 0 },
	{ "file_limit", limit_files, 0 },
	{ "manager", become_manager, BINDER_SET_CONTEXT_MGR_EXT },
	{ "max_threads", set_max_threads, BINDER_SET_MAX_THREADS },
	{ "spam_detection", pass_u32, BINDER_ENABLE_ONEWAY_SPAM_DETECTION },
	{ "thread_exit", exit_thread, BINDER_THREAD_EXIT },
	{ "version", get_version, BINDER_VERSION },
	{ "extended_error", get_extended_error, BINDER_GET_EXTENDED_ERROR },
	{ "nodes", list_nodes, BINDER_GET_NODE_DEBUG_INFO },
	{ "node_info", get_node_info, BINDER_GET_NODE_INFO_FOR_REF },
	{ "freeze", freeze, BINDER_FREEZE },
	{ "frozen_info", get_frozen_info, BINDER_GET_FROZEN_INFO },
	{ "bad_ioctl", pass_bad_address, 0 },
	{},
};
