// SPDX-License-Identifier: GPL-2.0
#define INSIDE_TEST_LIBRARY
#include "kernel_log.h"

#include "binder.h"

int kernel_log_open(void)
{
	int log = open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC);

	if (log < 0)
		skip("needs /dev/kmsg: %s", strerror(errno));
	CHECK_SYS(lseek(log, 0, SEEK_END));
	return log;
}

char *kernel_log_read(int log)
{
	char record[8192], *text;
	ssize_t length;
	size_t size;
	FILE *stream = open_memstream(&text, &size);

	CHECK(stream);
	while ((length = read(log, record, sizeof(record) - 1)) > 0) {
		const char *message;

		record[length] = '\0';
		message = strchr(record, ';') + 1;
		fprintf(stream, "%.*s\n", (int)strcspn(message, "\n"), message);
	}
	if (errno != EAGAIN)
		fail("reading /dev/kmsg: %s", errno == EPIPE ? "it overflowed" : strerror(errno));
	CHECK_SYS(fclose(stream));
	return text;
}
