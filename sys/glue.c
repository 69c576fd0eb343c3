// SPDX-License-Identifier: GPL-2.0
/* The kernel's macros and inline functions that the Rust bindings lack. */

#include <linux/cred.h>
#include <linux/debugfs.h>
#include <linux/module.h>
#include <linux/sched/clock.h>
#include <linux/sched/signal.h>
#include <linux/timex.h>
#include <linux/uaccess.h>

#include "glue.h"

#define CREATE_TRACE_POINTS
#define CREATE_RUST_TRACE_POINTS
#include "events.h"

MODULE_IMPORT_NS("ANDROID_GKI_VFS_internal_I_am_really_a_filesystem_and_am_NOT_a_driver");

static char *devices = "binder,hwbinder,vndbinder";
module_param(devices, charp, 0444);
MODULE_PARM_DESC(devices, "Comma-separated devices, for /dev and for each binderfs mount");

const char *rust_binder_devices(void)
{
	return devices;
}

bool rust_binder_layout_is(const size_t *offsets, size_t size)
{
	static const size_t wanted[] = {
		offsetof(struct task_struct, normal_prio), offsetof(struct task_struct, pid),
		offsetof(struct task_struct, signal),	   offsetof(struct signal_struct, rlim),
		offsetof(struct cred, user_ns),		   offsetof(struct file, f_flags),
		offsetof(struct inode, i_private),	   offsetof(struct super_block, s_user_ns),
		offsetof(struct vm_area_struct, vm_file),  sizeof(struct address_space),
	};

	return size == sizeof(wanted) && !memcmp(offsets, wanted, sizeof(wanted));
}

int rust_binder_put_user(u32 value, u32 __user *address)
{
	return put_user(value, address);
}

int rust_binder_put_user_u64(u64 value, u64 __user *address)
{
	return put_user(value, address);
}

bool rust_binder_is_being_killed(void)
{
	return fatal_signal_pending(current);
}

u64 rust_binder_clock(void)
{
	return get_cycles() ?: local_clock();
}

void rust_binder_cond_resched(void)
{
	cond_resched();
}

struct dentry *rust_binder_debugfs_dir(const char *name, struct dentry *parent)
{
	return debugfs_create_dir(name, parent);
}

struct dentry *rust_binder_debugfs_file(const char *name, struct dentry *parent, void *data,
					const struct file_operations *operations)
{
	return debugfs_create_file_unsafe(name, 0444, parent, data, operations);
}

void rust_binder_debugfs_remove(struct dentry *dentry)
{
	debugfs_remove(dentry);
}
