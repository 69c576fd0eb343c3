// SPDX-License-Identifier: GPL-2.0
#include "actor.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <linux/securebits.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "settle.h"
#include "transcript.h"

#define STACK_SIZE (128 * 1024)
#define FOREIGN_UID 1000

enum {
	IDLE,
	BUSY
};

struct actor actors[PROCESSES][THREADS];

static char stacks[PROCESSES * THREADS][STACK_SIZE] __attribute__((aligned(16)));

/* Shares the main thread's TLS, so it must use no more of libc than this. */
static int serve(void *arg)
{
	struct actor *self = arg;
	const long *args = self->call.args;

	for (;;) {
		while (self->state == IDLE)
			syscall(SYS_futex, &self->state, FUTEX_WAIT_PRIVATE, IDLE, NULL);
		self->result = syscall(self->call.number, args[0], args[1], args[2], args[3],
				       args[4], args[5]);
		if (self->result == -1)
			self->result = -errno;
		self->state = IDLE;
	}
	return 0;
}

static pid_t spawn(struct actor *actor, int (*entry)(void *), int flags)
{
	char *stack = stacks[actor - &actors[0][0]];

	return clone(entry, stack + STACK_SIZE, CLONE_VM | flags, actor);
}

static int lead_process(void *arg)
{
	struct actor *threads = arg;

	for (int i = 1; i < THREADS; i++)
		threads[i].tid =
			spawn(&threads[i], serve, CLONE_THREAD | CLONE_SIGHAND | CLONE_FILES);
	threads->state = IDLE;
	return serve(threads);
}

static bool has_returned(void *actor)
{
	return ((struct actor *)actor)->state == IDLE;
}

static bool has_returned_or_sleeps(void *arg)
{
	struct actor *actor = arg;
	char stat[128];

	if (has_returned(actor))
		return true;
	reread(actor->stat_fd, stat, sizeof(stat));
	return strstr(stat, ") S ");
}

static void adopt(struct actor *actor, pid_t pid)
{
	const struct sched_param priority = { ACTOR_PRIORITY };
	char path[64];

	actor->pid = pid;
	snprintf(path, sizeof(path), "/proc/%d/task/%d/stat", pid, actor->tid);
	actor->stat_fd = open(path, O_RDONLY);
	if (actor->stat_fd < 0 || sched_setscheduler(actor->tid, SCHED_FIFO, &priority))
		die("cannot set up thread %d: %m", actor->tid);
}

/* TXN-3: all threads, since the C driver of Linux 6.18 reports the main one's user. */
static void change_user(struct actor *threads)
{
	for (int i = 0; i < THREADS; i++)
		if (actor_call(&threads[i], SYSTEM_CALL(setresuid, -1, FOREIGN_UID, -1)))
			die("cannot change a thread's user");
}

static void spawn_process(int process)
{
	struct actor *threads = actors[process];

	threads->state = BUSY;
	threads->tid = spawn(threads, lead_process, SIGCHLD);
	if (threads->tid < 0)
		die("clone: %m");
	await(has_returned, threads, "a process to start");
	for (int i = 0; i < THREADS; i++)
		adopt(&threads[i], threads->tid);

	if (process == PROCESSES - 1)
		change_user(threads);
	if (actor_call(threads, SYSTEM_CALL(prctl, PR_SET_PDEATHSIG, SIGKILL)))
		die("cannot tie a process to this one");
}

static void ignore_signal(int signal __attribute__((unused)))
{
}

void actors_spawn(void)
{
	const struct sigaction interrupt = { .sa_handler = ignore_signal, .sa_flags = SA_RESTART };
	cpu_set_t one_cpu;

	CPU_ZERO(&one_cpu);
	CPU_SET(sched_getcpu(), &one_cpu);
	if (sched_setaffinity(0, sizeof(one_cpu), &one_cpu) ||
	    sigaction(SIGUSR1, &interrupt, NULL) ||
	    prctl(PR_SET_SECUREBITS, SECBIT_NO_SETUID_FIXUP))
		die("cannot prepare for the actors: %m");
	for (int process = 0; process < PROCESSES; process++)
		spawn_process(process);
}

int process_of_pid(pid_t pid)
{
	for (int process = 0; process < PROCESSES; process++)
		if (actors[process]->pid == pid)
			return process;
	return -1;
}

void actor_start(struct actor *actor, struct system_call call)
{
	actor->call = call;
	actor->state = BUSY;
	syscall(SYS_futex, &actor->state, FUTEX_WAKE_PRIVATE, 1);
}

bool actor_settle(struct actor *actor)
{
	await(has_returned_or_sleeps, actor, "a call to return or sleep");
	return has_returned(actor);
}

void actor_interrupt(struct actor *actor)
{
	tgkill(actor->pid, actor->tid, SIGUSR1);
	await(has_returned, actor, "a signal to end a call");
}

long actor_call(struct actor *actor, struct system_call call)
{
	actor_start(actor, call);
	await(has_returned, actor, "a call to return");
	return actor->result;
}
