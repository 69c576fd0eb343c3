// SPDX-License-Identifier: GPL-2.0
#include "policy.h"

#include "lib/binder.h"
#include "lib/text.h"

#define SELINUXFS "/sys/fs/selinux"
#define CURRENT_LABEL "/proc/self/attr/current"
#define LABEL_WITHOUT_POLICY "kernel"

extern const char policy_start[], policy_end[];
asm(".pushsection .rodata\n"
    "policy_start: .incbin \"" POLICY_FILE "\"\n"
    "policy_end:\n"
    ".popsection");

const char *current_label(void)
{
	static char label[256];
	int fd = open(CURRENT_LABEL, O_RDONLY | O_CLOEXEC);
	ssize_t length = read(fd, label, sizeof(label) - 1);

	close(fd);
	if (length <= 0)
		return NULL;
	label[length] = '\0';
	label[strcspn(label, "\n")] = '\0';
	return label;
}

static void load(void)
{
	ssize_t size = policy_end - policy_start;
	int fd;

	if (!size)
		skip("built without checkpolicy");
	fd = CHECK_SYS(open(SELINUXFS "/load", O_WRONLY | O_CLOEXEC));
	CHECK_EQ(CHECK_SYS(write(fd, policy_start, size)), size);
	close(fd);
}

void policy_enforce(void)
{
	if (access(SELINUXFS "/load", F_OK))
		skip("needs SELinux");
	skip_unless_root();
	if (!strcmp(current_label(), LABEL_WITHOUT_POLICY))
		load();
	if (strcmp(current_label(), UNCONFINED))
		skip("another SELinux policy is loaded");
	write_file(SELINUXFS "/enforce", "1");
}

static void relax(void)
{
	write_file(SELINUXFS "/enforce", "0");
}

void policy_relax_at_exit(void)
{
	if (!access(SELINUXFS "/enforce", W_OK) && *read_file(SELINUXFS "/enforce") == '0')
		atexit(relax);
}

void enter_domain(const char *label)
{
	write_file(CURRENT_LABEL, label);
}
