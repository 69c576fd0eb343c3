// SPDX-License-Identifier: GPL-2.0
#include "endpoint.h"

#include <fcntl.h>
#include <linux/android/binder.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "options.h"
#include "system.h"

static size_t mapping_size(void)
{
	return 1024 * 1024 - 2 * sysconf(_SC_PAGESIZE);
}

struct endpoint endpoint_open(unsigned int max_threads)
{
	int fd = open(options.device, O_RDWR | O_CLOEXEC);
	struct binder_version version;
	uint32_t enable = 1;
	void *mapping;

	require(fd >= 0, "%s: %m", options.device);
	require(!ioctl(fd, BINDER_VERSION, &version) &&
			version.protocol_version == BINDER_CURRENT_PROTOCOL_VERSION,
		"%s does not speak Binder protocol %d", options.device,
		BINDER_CURRENT_PROTOCOL_VERSION);
	require(!ioctl(fd, BINDER_SET_MAX_THREADS, &max_threads), "BINDER_SET_MAX_THREADS: %m");
	/* Drivers before Linux 5.13 lack this, and libbinder carries on. */
	ioctl(fd, BINDER_ENABLE_ONEWAY_SPAM_DETECTION, &enable);
	mapping = mmap(NULL, mapping_size(), PROT_READ, MAP_PRIVATE | MAP_NORESERVE, fd, 0);
	require(mapping != MAP_FAILED, "mmap of %s: %m", options.device);
	return (struct endpoint){ fd, mapping };
}

void endpoint_close(struct endpoint *endpoint)
{
	require(!munmap(endpoint->mapping, mapping_size()), "munmap: %m");
	require(!close(endpoint->fd), "close: %m");
	endpoint->mapping = NULL;
}
