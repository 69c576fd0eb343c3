// SPDX-License-Identifier: GPL-2.0
/* Each piece of user memory that an ioctl is given ends too soon, at one place after another. */
#include <sys/param.h>

#include "lib/test.h"
#include "scene.h"

/* A region is cut at every fourth byte, or at this many places if it is long. */
#define MAX_CUTS (kernel_has_sanitizers() ? 2 : 24)

static void walk(void)
{
	struct scene clean = scene_play((struct injection){});
	struct injection wanted = { .region = 1 };
	unsigned int faults = 0;

	CHECK(!showed_failure(clean));
	for (;; faults++) {
		struct scene scene = scene_play(wanted);
		size_t used = injection.region_access == OUTPUT ? clean.output_size :
								  injection.region_size;

		if (!injection.happened)
			break;
		if (!showed_failure(scene))
			fail("region %u was cut at %zu of %zu bytes, and nothing failed",
			     wanted.region, wanted.cut, used);
		wanted.cut += roundup(MAX(used / MAX_CUTS, 1), 4);
		if (wanted.cut >= used)
			wanted = (struct injection){ .region = wanted.region + 1 };
	}
	CHECK(faults);
	printf("# %u faults in %u regions\n", faults, wanted.region - 1);
}

#define BAD_MEMORY_CASE(name) WALK_CASE(bad_memory_##name, walk, operation_##name)
IOCTL_OPERATIONS(BAD_MEMORY_CASE)

TEST_HARNESS_MAIN
