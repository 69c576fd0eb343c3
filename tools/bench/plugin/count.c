// SPDX-License-Identifier: GPL-2.0
/*
 * A QEMU plugin that counts how often each guest instruction runs between binder-bench's two
 * marks. It takes out=FILE, writes lines of "address count", and expects one CPU.
 */
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../guest/profile_marks.h"

/* Debian does not ship qemu-plugin.h. These are from version 3 of its interface (QEMU 9.1). */
struct qemu_plugin_tb;
struct qemu_plugin_insn;
size_t qemu_plugin_tb_n_insns(const struct qemu_plugin_tb *block);
struct qemu_plugin_insn *qemu_plugin_tb_get_insn(const struct qemu_plugin_tb *block, size_t index);
uint64_t qemu_plugin_insn_vaddr(const struct qemu_plugin_insn *instruction);
size_t qemu_plugin_insn_data(const struct qemu_plugin_insn *instruction, void *to, size_t size);
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id,
					   void (*callback)(uint64_t, struct qemu_plugin_tb *));
void qemu_plugin_register_vcpu_insn_exec_cb(struct qemu_plugin_insn *instruction,
					    void (*callback)(unsigned int, void *), int flags,
					    void *data);
int qemu_plugin_version = 3;

/* One per translation, so an address can have several. */
struct counter {
	uint64_t address, count;
	struct counter *next;
};

static struct counter *counters;
static bool counting;
static FILE *output;

static void count(unsigned int cpu, void *data)
{
	struct counter *counter = data;

	counter->count += counting;
}

static void start(unsigned int cpu, void *data)
{
	counting = true;
}

static void stop(unsigned int cpu, void *data)
{
	counting = false;
	for (struct counter *counter = counters; counter; counter = counter->next) {
		if (counter->count)
			fprintf(output, "%" PRIx64 " %" PRIu64 "\n", counter->address,
				counter->count);
		counter->count = 0;
	}
	fflush(output);
}

static void instrument(struct qemu_plugin_insn *instruction)
{
	static const uint8_t start_mark[] = PROFILE_MARK_BYTES(PROFILE_START);
	static const uint8_t stop_mark[] = PROFILE_MARK_BYTES(PROFILE_STOP);
	uint8_t bytes[sizeof(start_mark)] = {};
	struct counter *counter = malloc(sizeof(*counter));
	void (*action)(unsigned int, void *) = count;

	if (!counter)
		abort();
	*counter = (struct counter){ qemu_plugin_insn_vaddr(instruction), 0, counters };
	counters = counter;

	qemu_plugin_insn_data(instruction, bytes, sizeof(bytes));
	if (!memcmp(bytes, start_mark, sizeof(bytes)))
		action = start;
	else if (!memcmp(bytes, stop_mark, sizeof(bytes)))
		action = stop;
	qemu_plugin_register_vcpu_insn_exec_cb(instruction, action, 0, counter);
}

static void translated(uint64_t id, struct qemu_plugin_tb *block)
{
	for (size_t i = 0; i < qemu_plugin_tb_n_insns(block); i++)
		instrument(qemu_plugin_tb_get_insn(block, i));
}

int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv)
{
	if (argc == 1 && !strncmp(argv[0], "out=", strlen("out=")))
		output = fopen(argv[0] + strlen("out="), "w");
	if (!output) {
		fputs("the counting plugin needs out=FILE, a file that it can write\n", stderr);
		return -1;
	}
	qemu_plugin_register_vcpu_tb_trans_cb(id, translated);
	return 0;
}
