// SPDX-License-Identifier: GPL-2.0
#include "endpoint.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "settle.h"
#include "transcript.h"

#define USUAL_DESCRIPTOR_LIMIT 512
#define HIGHEST_ERRNO 4095

#ifdef SYS_mmap2
#define SYS_map SYS_mmap2
#else
#define SYS_map SYS_mmap
#endif

struct endpoint endpoints[ENDPOINTS];

static const struct endpoint closed = { .fd = -1 };

int process_of_endpoint(int endpoint)
{
	/* Two processes have two opens; one of them is the usual manager. */
	static const int processes[ENDPOINTS] = { 0, 1, 2, 1, 0 };

	return processes[endpoint];
}

struct actor *actor_at(struct seat seat)
{
	return &actors[process_of_endpoint(seat.endpoint)][seat.thread];
}

long seat_ioctl(struct seat seat, unsigned long request, void *arg)
{
	return actor_call(actor_at(seat),
			  SYSTEM_CALL(ioctl, endpoints[seat.endpoint].fd, request, (long)arg));
}

static bool is_live(const struct endpoint *endpoint)
{
	return endpoint->fd >= 0 || endpoint->mapping;
}

static void await_releases(void)
{
	int live = 0;

	for (int i = 0; i < ENDPOINTS; i++)
		live += is_live(&endpoints[i]);
	await_endpoint_count(live);
}

long endpoint_open(struct seat seat, unsigned int context)
{
	static const char *const devices[CONTEXTS] = { "/dev/binder", "/dev/hwbinder" };
	struct endpoint *endpoint = &endpoints[seat.endpoint];
	long fd;

	if (is_live(endpoint))
		return -EALREADY;
	fd = actor_call(actor_at(seat),
			SYSTEM_CALL(openat, AT_FDCWD, (long)devices[context % CONTEXTS],
				    O_RDWR | O_NONBLOCK));
	if (fd >= 0)
		*endpoint = (struct endpoint){ .fd = fd };
	return fd;
}

long endpoint_map(struct seat seat)
{
	struct endpoint *endpoint = &endpoints[seat.endpoint];
	long address = actor_call(actor_at(seat), SYSTEM_CALL(map, 0, MAPPING_SIZE, PROT_READ,
							      MAP_PRIVATE, endpoint->fd, 0));

	if (address < 0 && address >= -HIGHEST_ERRNO)
		return address;
	endpoint->mapping = (const char *)address;
	return 0;
}

static long drop_mapping(struct endpoint *endpoint)
{
	if (!endpoint->mapping || munmap((void *)endpoint->mapping, MAPPING_SIZE))
		return -EINVAL;
	endpoint->mapping = NULL;
	return 0;
}

long endpoint_unmap(struct seat seat)
{
	long result = drop_mapping(&endpoints[seat.endpoint]);

	await_releases();
	return result;
}

long endpoint_flush(struct seat seat)
{
	struct actor *actor = actor_at(seat);
	long result = actor_call(actor, SYSTEM_CALL(dup, endpoints[seat.endpoint].fd));

	if (result >= 0)
		result = actor_call(actor, SYSTEM_CALL(close, result));
	await_idle_machine();
	return result;
}

long endpoint_close(struct seat seat)
{
	struct endpoint *endpoint = &endpoints[seat.endpoint];
	long result = actor_call(actor_at(seat), SYSTEM_CALL(close, endpoint->fd));

	endpoint->fd = -1;
	await_releases();
	return result;
}

long poll_at_once(struct seat seat, struct pollfd *fds, int count)
{
	long long no_time[2] = {};

	return actor_call(actor_at(seat), SYSTEM_CALL(ppoll, (long)fds, count, (long)no_time));
}

long endpoint_poll(struct seat seat)
{
	struct pollfd device = { endpoints[seat.endpoint].fd, POLLIN | POLLOUT | POLLPRI, 0 };
	long result = poll_at_once(seat, &device, 1);

	return result < 0 ? result : device.revents;
}

void endpoint_set_blocking(struct seat seat, bool blocking)
{
	struct endpoint *endpoint = &endpoints[seat.endpoint];

	if (endpoint->blocking != blocking)
		actor_call(actor_at(seat),
			   SYSTEM_CALL(fcntl, endpoint->fd, F_SETFL, blocking ? 0 : O_NONBLOCK));
	endpoint->blocking = blocking;
}

void endpoint_hold(struct endpoint *endpoint, binder_uintptr_t buffer)
{
	if (endpoint->held_count == MAX_HELD_BUFFERS)
		die("an endpoint holds too many buffers");
	endpoint->held[endpoint->held_count++] = buffer;
}

void limit_descriptors(int process, unsigned int limit)
{
	const struct rlimit limits = { limit ?: USUAL_DESCRIPTOR_LIMIT, USUAL_DESCRIPTOR_LIMIT };

	if (prlimit(actors[process]->pid, RLIMIT_NOFILE, &limits, NULL))
		die("prlimit: %m");
}

void endpoints_reset(void)
{
	for (int i = 0; i < ENDPOINTS; i++) {
		drop_mapping(&endpoints[i]);
		endpoints[i] = closed;
	}
	for (int process = 0; process < PROCESSES; process++) {
		if (actor_call(actors[process], SYSTEM_CALL(close_range, FIRST_FREE_FD, ~0U, 0)))
			die("close_range failed");
		limit_descriptors(process, 0);
	}
	await_releases();
}

static void open_sample_files(void)
{
	close_range(FIRST_SAMPLE_FD, ~0U, 0);
	for (int fd = FIRST_SAMPLE_FD; fd < FIRST_FREE_FD; fd++)
		if (open("/proc/self/cmdline", O_RDONLY) != fd || lseek(fd, fd, SEEK_SET) != fd)
			die("cannot open a sample file: %m");
}

/* A context remembers its first manager's user; no sequence may decide it. */
static void claim_contexts_for_root(void)
{
	for (int context = 0; context < CONTEXTS; context++) {
		struct seat seat = { .endpoint = context };

		if (endpoint_open(seat, context) < 0 ||
		    seat_ioctl(seat, BINDER_SET_CONTEXT_MGR, NULL))
			die("cannot manage context %d", context);
	}
}

void endpoints_init(void)
{
	open_sample_files();
	settle_init();
	actors_spawn();
	for (int i = 0; i < ENDPOINTS; i++)
		endpoints[i] = closed;
	claim_contexts_for_root();
	endpoints_reset();
}
