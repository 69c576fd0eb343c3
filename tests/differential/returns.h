/* SPDX-License-Identifier: GPL-2.0 */
/* Recording what a read delivered, with buffer addresses made relative. */
#ifndef DIFFERENTIAL_RETURNS_H
#define DIFFERENTIAL_RETURNS_H

#include <stddef.h>

#include "endpoint.h"

union return_payload {
	__s32 error;
	binder_uintptr_t cookie;
	struct binder_ptr_cookie node;
	struct binder_frozen_state_info frozen;
	struct binder_transaction_data_secctx message;
};

void record_returns(struct seat seat, const char *bytes, size_t size);

#endif
