/* SPDX-License-Identifier: GPL-2.0 */
#ifndef TESTS_LIB_RETURN_NAME_H
#define TESTS_LIB_RETURN_NAME_H

#include <stdint.h>

#define UNKNOWN_RETURN "(unknown)"

/* Such as "BR_REPLY", or UNKNOWN_RETURN. */
const char *return_name(uint32_t code);

#endif
