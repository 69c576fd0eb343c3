// SPDX-License-Identifier: GPL-2.0
#include "transcript.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LONGEST_HEX_RUN 192
#define MAX_EVENTS 96

static char sequence_name[128];
static char text[1 << 20];
static size_t length;

static struct {
	const char *name;
	unsigned long count;
} events[MAX_EVENTS];

static uint64_t fnv1a(const void *bytes, size_t size)
{
	const unsigned char *byte = bytes;
	uint64_t digest = 0xcbf29ce484222325;

	while (size--)
		digest = (digest ^ *byte++) * 0x100000001b3;
	return digest;
}

void transcript_begin(const char *name)
{
	snprintf(sequence_name, sizeof(sequence_name), "%s", name);
	length = 0;
}

void record(const char *format, ...)
{
	size_t room = sizeof(text) - length;
	va_list args;
	size_t added;

	va_start(args, format);
	added = vsnprintf(text + length, room, format, args);
	va_end(args);
	if (added >= room)
		die("the transcript is too long");
	length += added;
}

void record_bytes(const void *bytes, size_t size)
{
	static const char digits[] = "0123456789abcdef";
	char hex[3 * LONGEST_HEX_RUN + 1], *next = hex;
	const unsigned char *byte = bytes;

	if (size > LONGEST_HEX_RUN) {
		record(" digest %016" PRIx64, fnv1a(bytes, size));
		return;
	}
	for (size_t i = 0; i < size; i++) {
		if (i % 4 == 0)
			*next++ = ' ';
		*next++ = digits[byte[i] >> 4];
		*next++ = digits[byte[i] & 15];
	}
	*next = '\0';
	record("%s", hex);
}

void record_result(const char *operation, long result)
{
	const char *error = result < 0 ? strerrorname_np(-result) : NULL;

	if (error) {
		tally(error);
		record("  %s = %s\n", operation, error);
	} else {
		record("  %s = %ld\n", operation, result);
	}
}

void record_left_out(const char *word)
{
	tally("left_out");
	record("  %s is left out\n", word);
}

void transcript_print(void)
{
	printf("sequence %s\n%.*s", sequence_name, (int)length, text);
}

void transcript_print_digest(void)
{
	printf("digest %s %016" PRIx64 "\n", sequence_name, fnv1a(text, length));
	/* If the kernel dies, the last line tells which seed came next. */
	fflush(stdout);
}

void tally(const char *event)
{
	for (int i = 0; i < MAX_EVENTS; i++) {
		if (!events[i].name)
			events[i].name = event;
		/* Names are constants, and whoever reads adds up equal ones. */
		if (events[i].name == event) {
			events[i].count++;
			return;
		}
	}
}

void tally_print(void)
{
	for (int i = 0; i < MAX_EVENTS && events[i].name; i++)
		printf("saw %s %lu\n", events[i].name, events[i].count);
}

void die(const char *format, ...)
{
	va_list args;

	transcript_print();
	printf("\nfatal: ");
	va_start(args, format);
	vprintf(format, args);
	va_end(args);
	printf("\n");
	exit(EXIT_FAILURE);
}
