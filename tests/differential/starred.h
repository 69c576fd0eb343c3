/* SPDX-License-Identifier: GPL-2.0 */
/*
 * States in which a step would meet a rule where this driver differs on
 * purpose. Such a step is changed or left out, on both drivers alike.
 */
#ifndef DIFFERENTIAL_STARRED_H
#define DIFFERENTIAL_STARRED_H

#include "endpoint.h"

/* IOC-4: the C driver leaks the buffer of a message queued for an exiting thread. */
bool exit_could_leak(struct seat seat);

/* MAP-4: munmap makes this driver empty the unread messages that carry descriptors. */
bool unmap_could_empty_a_message(struct seat seat);

/*
 * FD-3: after a lost message, the C driver fails the read with ENOMEM if it does not block, or
 * if a node's notice comes next. So only a process without nodes is kept short of descriptors.
 */
bool read_must_block(struct seat seat);
bool may_limit_descriptors(struct seat seat);

/* WORK-5: the C driver drops the failure of a call while that of an earlier one is unread. */
bool message_could_lose_a_failure(struct seat seat);

/*
 * REF-3: at FREEZE the C driver also queues the nodes that have no holder, with nothing to tell.
 * This has both drivers queue them, by naming every node of the process in a stray _DONE.
 */
void name_all_nodes(int process);

void starred_note_wait(struct seat seat);
void starred_note_message(struct seat seat, bool is_reply, __u32 flags);
void starred_note_return(struct seat seat, __u32 code);
void starred_note_object(struct seat seat, __u32 type);
void starred_note_descriptor_limit(struct seat seat);
void starred_reset(void);

#endif
