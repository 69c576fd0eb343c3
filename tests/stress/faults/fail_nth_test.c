// SPDX-License-Identifier: GPL-2.0
/* Every allocation and user copy fails once, in each kind of operation. */
#include "lib/test.h"
#include "scene.h"

static void walk(void)
{
	unsigned int nth = 0, shown = 0;
	struct scene scene;

	injection_enable_fail_nth();
	do {
		scene = scene_play((struct injection){ .nth = ++nth });
		shown += showed_failure(scene);
	} while (injection.happened);
	CHECK(!showed_failure(scene));
	CHECK_OP(nth, >, 1);
	CHECK_EQ(!shown, scene.survives_any_one_fault && is_our_driver());
	printf("# %u faults injected, %u of them seen by the program\n", nth - 1, shown);
}

#define FAIL_NTH_CASE(name) WALK_CASE(fail_nth_##name, walk, operation_##name)
IOCTL_OPERATIONS(FAIL_NTH_CASE)
OTHER_OPERATIONS(FAIL_NTH_CASE)

TEST_HARNESS_MAIN
