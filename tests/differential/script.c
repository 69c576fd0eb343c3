// SPDX-License-Identifier: GPL-2.0
#include "script.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "exchange.h"
#include "starred.h"
#include "transcript.h"

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

static const struct word *look_up(const char *name)
{
	const struct word *const tables[] = { exchange_words, message_words, control_words };

	for (size_t i = 0; i < COUNT(tables); i++)
		for (const struct word *word = tables[i]; word->name; word++)
			if (*word->name == *name && !strcmp(word->name, name))
				return word;
	die("unknown word \"%s\"", name);
}

static void run_word(struct seat seat, char *text)
{
	const struct word *word = look_up(strsep(&text, ":"));
	struct use use = { seat, word->name, word->code, { 0 } };

	for (size_t i = 0; text; i++) {
		char *end;

		if (i == COUNT(use.args))
			die("%s has too many arguments", word->name);
		use.args[i] = strtoull(strsep(&text, ":"), &end, 0);
		if (*end)
			die("%s has an argument that is no number", word->name);
	}
	word->act(&use);
}

static int parse_index(const char *text, char letter, int count)
{
	if (!text || text[0] != letter || text[1] < '0' || text[1] >= '0' + count || text[2])
		die("expected %c0 to %c%d", letter, letter, count - 1);
	return text[1] - '0';
}

void run_step(const char *line)
{
	char copy[MAX_STEP_LENGTH], *rest = copy;
	struct seat seat;

	record("%s\n", line);
	if (strlen(line) >= sizeof(copy))
		die("the step is too long");
	strcpy(copy, line);
	seat.endpoint = parse_index(strsep(&rest, " "), 'e', ENDPOINTS);
	seat.thread = parse_index(strsep(&rest, " "), 't', THREADS);

	exchange_begin(seat);
	while (rest)
		run_word(seat, strsep(&rest, " "));
	exchange_submit(seat);
	exchanges_collect();
}

void end_sequence(void)
{
	exchanges_interrupt();
	endpoints_reset();
	starred_reset();
}
