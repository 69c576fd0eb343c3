// SPDX-License-Identifier: GPL-2.0
#include "cgroup.h"

#include <sys/stat.h>

#include "stress/driver_state.h"

#define ROOT "/sys/fs/cgroup/"
#define GROUP ROOT "binder-test/"

void cgroup_create(size_t memory_max)
{
	if (access(ROOT "cgroup.subtree_control", W_OK) ||
	    !strstr(read_file(ROOT "cgroup.controllers"), "memory"))
		skip("needs cgroup v2 with the memory controller");
	write_file(ROOT "cgroup.subtree_control", "+memory");
	EVENTUALLY(!rmdir(GROUP) || errno == ENOENT, "removing " GROUP ": %s", strerror(errno));
	CHECK_SYS(mkdir(GROUP, 0755));
	write_file(GROUP "memory.max", text_of("%zu", memory_max));
}

void cgroup_enter(void)
{
	write_file(GROUP "cgroup.procs", "0");
}

void cgroup_leave(void)
{
	write_file(ROOT "cgroup.procs", "0");
}

long long cgroup_figure(const char *file, const char *label)
{
	return number_after(read_file(text_of(GROUP "%s", file)), label);
}
