// SPDX-License-Identifier: GPL-2.0
/* The two ways to make a strike fail: the kernel's fail-nth, and memory that ends too soon. */
#include <sys/param.h>

#include "scene.h"

#define MAX_REGIONS 8
/* Each region has this much accessible room, and then as much that is not. */
#define ROOM (128 * KIB)

struct injection injection;

static int fail_nth = -1;
static uint8_t *arena;
static unsigned int regions;

void injection_enable_fail_nth(void)
{
	static const char *const settings[][2] = {
		{ "failslab/ignore-gfp-wait", "N" },
		{ "failslab/verbose", "0" },
		{ "fail_page_alloc/ignore-gfp-wait", "N" },
		{ "fail_page_alloc/ignore-gfp-highmem", "N" },
		{ "fail_page_alloc/min-order", "0" },
		{ "fail_page_alloc/verbose", "0" },
		{ "fail_usercopy/verbose", "0" },
	};

	for (size_t i = 0; i < ARRAY_LENGTH(settings); i++) {
		const char *path = text_of("/sys/kernel/debug/%s", settings[i][0]);

		if (access(path, W_OK))
			skip("needs a kernel with fault injection: no %s", path);
		write_file(path, settings[i][1]);
	}
	fail_nth = CHECK_SYS(open("/proc/thread-self/fail-nth", O_RDWR));
}

void injection_start(struct injection wanted)
{
	if (!arena) {
		arena = mmap(NULL, MAX_REGIONS * 2 * ROOM, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS,
			     -1, 0);
		CHECK(arena != MAP_FAILED);
		for (size_t i = 0; i < MAX_REGIONS; i++)
			CHECK_SYS(mprotect(arena + i * 2 * ROOM, ROOM, PROT_READ | PROT_WRITE));
	}
	injection = wanted;
	regions = 0;
}

void *place(const void *bytes, size_t size, enum access access)
{
	size_t kept = roundup(size, 8);
	uint8_t *start;

	CHECK_OP(++regions, <=, MAX_REGIONS);
	if (regions == injection.region) {
		kept = injection.cut;
		injection.happened = true;
		injection.region_size = size;
		injection.region_access = access;
	}
	start = arena + (2 * regions - 1) * ROOM - kept;
	return memcpy(start, bytes, MIN(kept, size));
}

void injection_arm(void)
{
	char text[16];

	if (injection.nth)
		CHECK_SYS(write(fail_nth, text, sprintf(text, "%u", injection.nth)));
}

void injection_disarm(void)
{
	char left[16] = "";

	if (!injection.nth)
		return;
	/* A countdown that is still running may hit these two calls' own copies. */
	injection.happened = pread(fail_nth, left, sizeof(left) - 1, 0) > 0 && !atoi(left);
	if (write(fail_nth, "0", 1) < 0)
		CHECK_SYS(write(fail_nth, "0", 1));
}
