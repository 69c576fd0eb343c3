/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The record of one sequence. Steps start in the first column and what they
 * caused is indented, so a transcript can be replayed as a script.
 */
#ifndef DIFFERENTIAL_TRANSCRIPT_H
#define DIFFERENTIAL_TRANSCRIPT_H

#include <stddef.h>
#include <stdint.h>

#define PRINTF_LIKE __attribute__((format(printf, 1, 2)))

void transcript_begin(const char *name);
PRINTF_LIKE void record(const char *format, ...);
/* Short runs appear in hex, long ones as a digest. */
void record_bytes(const void *bytes, size_t size);
/* @result is a value or a negated errno. */
void record_result(const char *operation, long result);
void record_left_out(const char *word);

void transcript_print(void);
void transcript_print_digest(void);

/* Counts over all sequences, to show what the generator reaches. */
void tally(const char *event);
void tally_print(void);

/* Prints the transcript so far and the reason, and exits with failure. */
PRINTF_LIKE __attribute__((noreturn)) void die(const char *format, ...);

#endif
