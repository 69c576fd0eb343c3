// SPDX-License-Identifier: GPL-2.0
/*
 * Runs command sequences on whichever Binder driver is loaded, and prints what
 * user space saw. It judges nothing: ./run compares the output of two drivers.
 */
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "generate.h"
#include "message.h"
#include "script.h"
#include "transcript.h"

static const char usage[] =
	"usage: differential digest FIRST COUNT   one line for each seed\n"
	"       differential show SEED...         whole transcripts\n"
	"       differential replay FILE          scripts, each after a line \"sequence NAME\"\n";

static void report_crash(int signal)
{
	die("%s", strsignal(signal));
}

static void prepare(void)
{
	signal(SIGBUS, report_crash);
	signal(SIGSEGV, report_crash);
	messages_init();
	endpoints_init();
}

static uint64_t parse_number(const char *text)
{
	char *end;
	uint64_t number = strtoull(text, &end, 0);

	if (end == text || *end)
		die("\"%s\" is not a number", text);
	return number;
}

static void run_seed(uint64_t seed)
{
	char name[24];

	snprintf(name, sizeof(name), "%" PRIu64, seed);
	transcript_begin(name);
	generate_sequence(seed);
	end_sequence();
}

static void print_digests(uint64_t first, uint64_t count)
{
	for (uint64_t i = 0; i < count; i++) {
		run_seed(first + i);
		transcript_print_digest();
	}
	tally_print();
}

static void show_seeds(char **seeds)
{
	for (; *seeds; seeds++) {
		run_seed(parse_number(*seeds));
		transcript_print();
	}
}

static void end_script(void)
{
	end_sequence();
	transcript_print();
}

static void replay(const char *path)
{
	static const char heading[] = "sequence ";
	FILE *file = fopen(path, "r");
	char line[MAX_STEP_LENGTH + 2];
	bool begun = false;

	if (!file)
		die("%s: %m", path);
	while (fgets(line, sizeof(line), file)) {
		line[strcspn(line, "\n")] = '\0';
		if (!strncmp(line, heading, strlen(heading))) {
			if (begun)
				end_script();
			transcript_begin(line + strlen(heading));
			begun = true;
		} else if (!strchr("# ", line[0])) {
			run_step(line);
		}
	}
	end_script();
	fclose(file);
}

int main(int argc, char **argv)
{
	if (argc == 4 && !strcmp(argv[1], "digest")) {
		prepare();
		print_digests(parse_number(argv[2]), parse_number(argv[3]));
	} else if (argc > 2 && !strcmp(argv[1], "show")) {
		prepare();
		show_seeds(&argv[2]);
	} else if (argc == 3 && !strcmp(argv[1], "replay")) {
		prepare();
		replay(argv[2]);
	} else {
		fputs(usage, stderr);
		return 2;
	}
	return EXIT_SUCCESS;
}
