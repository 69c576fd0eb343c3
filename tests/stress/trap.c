// SPDX-License-Identifier: GPL-2.0
#include <sys/syscall.h>

#include <linux/userfaultfd.h>

#include "trap.h"

static struct started {
	int fd, error;
	unsigned int request;
	void *argument;
} started;

struct trap trap_new(void)
{
	size_t page = getpagesize();
	uint8_t *pages =
		mmap(NULL, 4 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	struct trap trap = { syscall(SYS_userfaultfd, O_CLOEXEC), pages + page, pages + 3 * page };
	struct uffdio_api api = { .api = UFFD_API };
	struct uffdio_register range = {
		.range = { ADDRESS(trap.page), page },
		.mode = UFFDIO_REGISTER_MODE_MISSING,
	};

	if (trap.userfault < 0)
		skip("needs userfaultfd: %s", strerror(errno));
	CHECK(pages != MAP_FAILED);
	CHECK_SYS(ioctl(trap.userfault, UFFDIO_API, &api));
	CHECK_SYS(ioctl(trap.userfault, UFFDIO_REGISTER, &range));
	return trap;
}

void trap_await(struct trap trap)
{
	struct uffd_msg message;

	CHECK_SYS(read(trap.userfault, &message, sizeof(message)));
	CHECK_EQ(message.event, UFFD_EVENT_PAGEFAULT);
}

void trap_release(struct trap trap)
{
	struct uffdio_copy copy = {
		.dst = ADDRESS(trap.page),
		.src = ADDRESS(trap.content),
		.len = getpagesize(),
	};

	CHECK_SYS(ioctl(trap.userfault, UFFDIO_COPY, &copy));
	close(trap.userfault);
}

static void ioctl_job(void *argument)
{
	struct started *call = argument;

	call->error = ioctl(call->fd, call->request, call->argument) ? errno : 0;
}

void start_ioctl(struct endpoint *ep, unsigned int request, void *argument)
{
	started = (struct started){ .fd = ep->fd, .request = request, .argument = argument };
	worker_start(ep->worker, ioctl_job, &started);
}

int finish_ioctl(struct endpoint *ep)
{
	worker_finish(ep->worker);
	return started.error;
}
