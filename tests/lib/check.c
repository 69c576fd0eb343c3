// SPDX-License-Identifier: GPL-2.0
#define INSIDE_TEST_LIBRARY
#include "check.h"

#include <semaphore.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "context.h"

enum {
	PASS = 0,
	FAIL = 1,
	SKIP = 4
};

struct place {
	const char *file;
	int line;
};

/* Shared by every process of the running case and its supervisor. */
static struct verdict {
	sem_t ended;
	bool failed, skipped, returned;
	struct place latest;
	char skip_reason[256];
} *verdict;

static __thread struct place thread_place;

void note_place(const char *file, int line)
{
	thread_place = (struct place){ file, line };
	if (verdict)
		verdict->latest = thread_place;
}

static void report(struct place place, const char *message)
{
	fflush(stdout);
	if (place.file)
		dprintf(STDOUT_FILENO, "# %s:%d: %s\n", place.file, place.line, message);
	else
		dprintf(STDOUT_FILENO, "# %s\n", message);
}

void fail(const char *format, ...)
{
	char message[1024];
	va_list args;

	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	report(thread_place.file || !verdict ? thread_place : verdict->latest, message);
	if (verdict) {
		verdict->failed = true;
		sem_post(&verdict->ended);
	}
	_exit(FAIL);
}

void skip(const char *format, ...)
{
	char reason[sizeof(verdict->skip_reason)];
	va_list args;

	va_start(args, format);
	vsnprintf(reason, sizeof(reason), format, args);
	va_end(args);
	if (verdict) {
		strcpy(verdict->skip_reason, reason);
		verdict->skipped = true;
		sem_post(&verdict->ended);
	} else {
		fflush(stdout);
		dprintf(STDOUT_FILENO, "1..0 # SKIP %s\n", reason);
	}
	_exit(SKIP);
}

static void on_body_exit(int signal __attribute__((unused)))
{
	sem_post(&verdict->ended);
}

static void __attribute__((noreturn)) run_body(void (*body)(void), const char *mount_point)
{
	signal(SIGCHLD, SIG_DFL);
	setpgid(0, 0);
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	if (mount_point)
		context_isolate(mount_point);
	body();
	fflush(stdout);
	verdict->returned = true;
	_exit(PASS);
}

static bool ended_within(unsigned int seconds)
{
	struct timespec deadline;

	clock_gettime(CLOCK_REALTIME, &deadline);
	deadline.tv_sec += seconds;
	while (sem_timedwait(&verdict->ended, &deadline))
		if (errno != EINTR)
			return false;
	return true;
}

static int judge(bool in_time, int status)
{
	if (verdict->failed)
		return FAIL;
	if (verdict->skipped)
		return SKIP;
	if (!in_time)
		report(verdict->latest, "timed out here");
	else if (WIFSIGNALED(status))
		report(verdict->latest, strsignal(WTERMSIG(status)));
	else if (!verdict->returned)
		report(verdict->latest, "the case exited before its end");
	else
		return PASS;
	return FAIL;
}

int case_run(void (*body)(void), struct case_options options, char *skip_reason, size_t size)
{
	struct sigaction action = { .sa_handler = on_body_exit, .sa_flags = SA_NOCLDSTOP };
	char template[256], *mount_point = NULL;
	bool in_time;
	int status;
	pid_t pid;

	verdict = mmap(NULL, sizeof(*verdict), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS,
		       -1, 0);
	if (verdict == MAP_FAILED)
		return FAIL;
	sem_init(&verdict->ended, true, 0);
	sigaction(SIGCHLD, &action, NULL);
	snprintf(template, sizeof(template), "%s/binder-XXXXXX", getenv("TMPDIR") ?: "/tmp");
	if (!options.no_context)
		mount_point = mkdtemp(template);

	pid = CHECK_SYS(fork());
	if (!pid)
		run_body(body, mount_point);
	setpgid(pid, pid);
	in_time = ended_within(options.seconds ?: CASE_SECONDS);
	kill(-pid, SIGKILL);
	CHECK_SYS(TEMP_FAILURE_RETRY(waitpid(pid, &status, 0)));
	if (mount_point)
		rmdir(mount_point);

	status = judge(in_time, status);
	if (status == SKIP)
		snprintf(skip_reason, size, "%s", verdict->skip_reason);
	return status;
}
