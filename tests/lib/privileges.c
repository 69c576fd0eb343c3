// SPDX-License-Identifier: GPL-2.0
#define INSIDE_TEST_LIBRARY
#include "privileges.h"

#include <sched.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "binder.h"
#include "text.h"

static void keep_capabilities(uint64_t kept)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct words[_LINUX_CAPABILITY_U32S_3];

	CHECK_SYS(syscall(SYS_capget, &header, words));
	for (int i = 0; i < _LINUX_CAPABILITY_U32S_3; i++) {
		words[i].permitted &= kept >> 32 * i;
		words[i].effective = words[i].permitted;
	}
	CHECK_SYS(syscall(SYS_capset, &header, words));
}

void become_user(uid_t uid, uint64_t kept)
{
	skip_unless_root();
	CHECK_SYS(prctl(PR_SET_KEEPCAPS, 1));
	/* The C library's wrappers would change every thread. */
	CHECK_SYS(syscall(SYS_setresgid, uid, uid, uid));
	CHECK_SYS(syscall(SYS_setresuid, uid, uid, uid));
	keep_capabilities(kept);
	/* Otherwise /proc/self would stay root's. */
	CHECK_SYS(prctl(PR_SET_DUMPABLE, 1));
}

void drop_capability(int capability)
{
	keep_capabilities(~(1ULL << capability));
}

static void unshare_or_skip(int flag, const char *kind)
{
	if (unshare(flag))
		skip("needs a %s namespace: %s", kind, strerror(errno));
}

void enter_user_namespace(uid_t uid)
{
	const char *map = text_of("0 %u 1", uid);

	become_user(uid, 0);
	unshare_or_skip(CLONE_NEWUSER, "user");
	write_file("/proc/self/setgroups", "deny");
	write_file("/proc/self/uid_map", map);
	write_file("/proc/self/gid_map", map);
}

void enter_mount_namespace(void)
{
	unshare_or_skip(CLONE_NEWNS, "mount");
	CHECK_SYS(mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL));
}

pid_t process_start_in_pid_namespace(void (*body)(void *), void *argument)
{
	int ours = open("/proc/self/ns/pid", O_RDONLY | O_CLOEXEC);
	pid_t pid;

	unshare_or_skip(CLONE_NEWPID, "pid");
	pid = process_start(body, argument);
	CHECK_SYS(setns(ours, CLONE_NEWPID));
	close(ours);
	return pid;
}
