/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Threads that make system calls on behalf of the main thread.
 *
 * They all run SCHED_FIFO at one priority on the main thread's CPU. So an actor
 * is never preempted by one that it wakes, and every run interleaves alike.
 * Their processes have their own pids and descriptor tables but share one
 * address space, so the main thread builds and reads every message in place.
 */
#ifndef DIFFERENTIAL_ACTOR_H
#define DIFFERENTIAL_ACTOR_H

#include <stdatomic.h>
#include <stdbool.h>
#include <sys/syscall.h>
#include <sys/types.h>

#define PROCESSES 3
/* The generator uses the first three. */
#define THREADS 4
#define SPARE_THREAD 3

struct system_call {
	long number;
	long args[6];
};

#define SYSTEM_CALL(name, ...) ((struct system_call){ SYS_##name, { __VA_ARGS__ } })

struct actor {
	pid_t pid;
	pid_t tid;
	int stat_fd;
	atomic_int state;
	struct system_call call;
	long result; /* a value or a negated errno */
};

extern struct actor actors[PROCESSES][THREADS];

void actors_spawn(void);
/* The index of the process, or -1. */
int process_of_pid(pid_t pid);

void actor_start(struct actor *actor, struct system_call call);
/* Waits for the call to return (true) or to sleep interruptibly (false). */
bool actor_settle(struct actor *actor);
/* Signals a sleeping actor and waits for its call to return. */
void actor_interrupt(struct actor *actor);
/* Makes a call that returns by itself. */
long actor_call(struct actor *actor, struct system_call call);

#endif
