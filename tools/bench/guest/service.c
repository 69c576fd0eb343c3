// SPDX-License-Identifier: GPL-2.0
#include "service.h"

#include <errno.h>
#include <pthread.h>
#include <sys/ioctl.h>

#include "endpoint.h"
#include "objects.h"
#include "options.h"
#include "requests.h"

#define LIBBINDER_MAX_THREADS 15

struct service_plan {
	unsigned int slot;
	bool pooled;
};

static void start_pool_thread(int fd);

/* Frees and replies in one ioctl, which reads the completion; waits for work in the next. */
static void serve(struct stream *stream)
{
	const struct flat_binder_object self = node_object(SERVICE_NODE);
	struct response response = {};
	bool completion_due = false;

	for (;;) {
		switch (stream_next(stream)) {
		case BR_TRANSACTION:
			require(!completion_due, "a reply was never completed");
			require(stream->received.target.ptr == self.binder &&
					stream->received.cookie == self.cookie,
				"a transaction reached the wrong node");
			handle_request(stream, &response);
			if (!response.keep_buffer)
				stream_free_received(stream);
			completion_due = !(stream->received.flags & TF_ONE_WAY);
			if (completion_due)
				stream_put_reply(stream, &response.reply);
			break;
		case BR_TRANSACTION_COMPLETE:
			require(completion_due, "the server read a completion without a reply");
			completion_due = false;
			break;
		case BR_SPAWN_LOOPER:
			start_pool_thread(stream->fd);
			break;
		case BR_REPLY:
			die("the server read a reply without a call");
		}
	}
}

static void *pool_thread(void *fd)
{
	struct stream stream;

	stream_init(&stream, (intptr_t)fd);
	stream_put(&stream, BC_REGISTER_LOOPER, NULL);
	serve(&stream);
	return NULL;
}

static void start_pool_thread(int fd)
{
	pthread_t thread;

	errno = pthread_create(&thread, NULL, pool_thread, (void *)(intptr_t)fd);
	require(!errno, "pthread_create: %m");
}

static void join_thread_pool(struct stream *stream)
{
	stream_put(stream, BC_ENTER_LOOPER, NULL);
	child_ready();
	serve(stream);
}

static void run_manager(const void *unused __attribute__((unused)))
{
	struct flat_binder_object self = node_object(SERVICE_NODE);
	struct stream stream;

	stream_init(&stream, endpoint_open(0).fd);
	/* The manager of the run before this one is released asynchronously. */
	for (int tries = 100; ioctl(stream.fd, BINDER_SET_CONTEXT_MGR_EXT, &self); tries--) {
		require(errno == EBUSY && tries,
			"cannot become the context manager of %s: %m\n"
			"Mount a binderfs of its own, and name one of its devices with --device.",
			options.device);
		sleep_ms(50);
	}
	join_thread_pool(&stream);
}

pid_t manager_start(void)
{
	return child_start(run_manager, NULL);
}

static void run_service(const void *argument)
{
	struct flat_binder_object self = node_object(SERVICE_NODE);
	const struct service_plan *plan = argument;
	struct message publish = {
		.code = REQUEST(PUBLISH, plan->slot),
		.data = &self,
		.size = sizeof(self),
		.objects = 1,
	};
	struct stream stream;

	stream_init(&stream, endpoint_open(plan->pooled ? LIBBINDER_MAX_THREADS : 0).fd);
	stream_ask(&stream, &publish);
	join_thread_pool(&stream);
}

pid_t service_start(unsigned int slot, bool pooled)
{
	return child_start(run_service, &(struct service_plan){ slot, pooled });
}

uint32_t service_lookup(struct stream *stream, unsigned int slot)
{
	const struct message lookup = { .code = REQUEST(LOOKUP, slot) };
	const struct flat_binder_object *object = stream_call(stream, &lookup, sizeof(*object));
	uint32_t handle = keep_handle(stream, object);

	stream_free_received(stream);
	return handle;
}
