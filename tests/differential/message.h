/* SPDX-License-Identifier: GPL-2.0 */
/* The transactions and replies of the step being built. */
#ifndef DIFFERENTIAL_MESSAGE_H
#define DIFFERENTIAL_MESSAGE_H

/* Sources of a PTR object's payload. */
enum source {
	SOURCE_OPEN_FDS,
	SOURCE_SOME_CLOSED_FDS,
	SOURCE_UNREADABLE
};

void messages_init(void);
void messages_begin(void);
/* Writes the headers, as amended, into their commands. */
void messages_finish(void);

#endif
