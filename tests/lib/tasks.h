/* SPDX-License-Identifier: GPL-2.0 */
/* Threads and processes, and waiting for them by events instead of by time. */
#ifndef TESTS_LIB_TASKS_H
#define TESTS_LIB_TASKS_H

#include <sys/types.h>

#include "check.h"

/* For state that has no event to wait on. The case's time limit bounds it. */
void pause_briefly(void);
#define WAIT_UNTIL(condition)  \
	while (!AT(condition)) \
	pause_briefly()

/* Zeroed memory that stays shared across fork(). */
void *shared_memory(size_t size);

/* @size zeroed bytes, at most a page, right before memory that faults. */
void *memory_before_hole(size_t size);

/* A counting event that works between threads and across fork(). */
struct event *event_new(void);
void event_signal(struct event *event);
void event_wait(struct event *event);

/* Whether the thread, in any process, is in an interruptible sleep. */
bool is_asleep(pid_t tid);

/* Forks. The child runs @body and exits with 0. */
pid_t process_start(void (*body)(void *), void *argument);
/* Waits for a child, which must exit with 0. */
void process_join(pid_t pid);
/* Kills a child and waits for it. */
void process_kill(pid_t pid);
/* Runs @body in a child, to its end. */
void process_run(void (*body)(void *), void *argument);

/* A thread that runs one job after another. */
struct worker *worker_new(void);
pid_t worker_tid(const struct worker *worker);
void worker_start(struct worker *worker, void (*job)(void *), void *argument);
/* Returns once the job sleeps in the kernel. Fails if it finishes instead. */
void worker_wait_blocked(struct worker *worker);
void worker_finish(struct worker *worker);
/* Sends a signal whose handler does nothing and has SA_RESTART. */
void worker_interrupt(struct worker *worker);
/* Ends the thread. */
void worker_free(struct worker *worker);

#ifndef INSIDE_TEST_LIBRARY
#define event_wait(...) AT(event_wait(__VA_ARGS__))
#define process_join(...) AT(process_join(__VA_ARGS__))
#define process_run(...) AT(process_run(__VA_ARGS__))
#define worker_wait_blocked(...) AT(worker_wait_blocked(__VA_ARGS__))
#define worker_finish(...) AT(worker_finish(__VA_ARGS__))
#endif

#endif
