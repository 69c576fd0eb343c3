// SPDX-License-Identifier: GPL-2.0
#define INSIDE_TEST_LIBRARY
#include "freezer.h"

#include "binder.h"

struct link link_to_other_process(void)
{
	struct link link = { .client = ep_open(), .server = ep_open(.foreign = true) };

	link.handle = grant(link.client, link.server, FLAT_NODE(LINK_PTR, .cookie = LINK_COOKIE));
	return link;
}

int try_freeze(struct endpoint *asker, pid_t pid, uint32_t timeout_ms)
{
	struct binder_freeze_info request = { .pid = pid, .enable = 1, .timeout_ms = timeout_ms };

	return ep_ioctl(asker, BINDER_FREEZE, &request);
}

int try_thaw(struct endpoint *asker, pid_t pid)
{
	struct binder_freeze_info request = { .pid = pid };

	return ep_ioctl(asker, BINDER_FREEZE, &request);
}

struct binder_frozen_status_info frozen_info(struct endpoint *asker, pid_t pid)
{
	struct binder_frozen_status_info info = { .pid = pid, .sync_recv = ~0, .async_recv = ~0 };

	CHECK_SYS(ep_ioctl(asker, BINDER_GET_FROZEN_INFO, &info));
	return info;
}
