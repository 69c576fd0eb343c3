/* SPDX-License-Identifier: GPL-2.0 */
/*
 * States in which a step would meet a rule where this driver differs on
 * purpose. Such a step is left out on both drivers, and the transcript says so.
 */
#ifndef DIFFERENTIAL_STARRED_H
#define DIFFERENTIAL_STARRED_H

#include "endpoint.h"

/* IOC-4: the C driver leaks the buffer of a message queued for an exiting thread. */
bool exit_would_leak(struct seat seat);

/* MAP-4: the C driver still delivers descriptors that were queued before munmap. */
bool unmap_could_strand_descriptors(struct seat seat);

void starred_note_descriptor(void);
void starred_reset(void);

#endif
