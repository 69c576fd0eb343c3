/* SPDX-License-Identifier: GPL-2.0 */
/* BINDER_WRITE_READ: building one, making it, and recording how it ended. */
#ifndef DIFFERENTIAL_EXCHANGE_H
#define DIFFERENTIAL_EXCHANGE_H

#include <stddef.h>

#include "endpoint.h"

/* Starts an empty exchange. A thread that is still blocked gets a signal. */
void exchange_begin(struct seat seat);
/* Adds a command; returns where its payload lies, for later amendment. */
void *exchange_put(struct seat seat, __u32 command, const void *payload);
/* Makes the ioctl, unless nothing was asked for. It may stay blocked. */
void exchange_submit(struct seat seat);
bool exchange_is_blocked(struct seat seat);

/* Records the exchanges that have ended, once all others are asleep. */
void exchanges_collect(void);
/* Ends every blocked exchange with a signal. */
void exchanges_interrupt(void);

#endif
