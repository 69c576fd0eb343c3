// SPDX-License-Identifier: GPL-2.0
#define INSIDE_TEST_LIBRARY
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/wait.h>

#include "binder.h"

#define KSFT_SKIP 4

struct event {
	sem_t count;
};

struct worker {
	pthread_t thread;
	pid_t tid;
	struct event assigned, finished;
	void (*job)(void *);
	void *argument;
	_Atomic enum {
		ASSIGNED,
		RUNNING,
		FINISHED
	} state;
};

void pause_briefly(void)
{
	usleep(200);
}

void *shared_memory(size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	CHECK(memory != MAP_FAILED);
	return memory;
}

void *memory_before_hole(size_t size)
{
	size_t page = getpagesize();
	char *hole = (char *)shared_memory(2 * page) + page;

	CHECK_OP(size, <=, page);
	CHECK_SYS(mprotect(hole, page, PROT_NONE));
	return hole - size;
}

struct event *event_new(void)
{
	struct event *event = shared_memory(sizeof(*event));

	CHECK_SYS(sem_init(&event->count, true, 0));
	return event;
}

void event_signal(struct event *event)
{
	CHECK_SYS(sem_post(&event->count));
}

void event_wait(struct event *event)
{
	CHECK_SYS(TEMP_FAILURE_RETRY(sem_wait(&event->count)));
}

bool is_asleep(pid_t tid)
{
	char path[64], stat[128] = "";
	const char *name_end;
	int fd;

	snprintf(path, sizeof(path), "/proc/%d/task/%d/stat", tid, tid);
	fd = CHECK_SYS(open(path, O_RDONLY | O_CLOEXEC));
	CHECK_SYS(read(fd, stat, sizeof(stat) - 1));
	close(fd);
	name_end = strrchr(stat, ')');
	CHECK(name_end);
	return name_end[2] == 'S';
}

pid_t process_start(void (*body)(void *), void *argument)
{
	pid_t pid;

	fflush(stdout);
	pid = CHECK_SYS(fork());
	if (!pid) {
		body(argument);
		fflush(stdout);
		_exit(0);
	}
	return pid;
}

static int reap(pid_t pid)
{
	int status;

	CHECK_SYS(TEMP_FAILURE_RETRY(waitpid(pid, &status, 0)));
	return status;
}

void process_join(pid_t pid)
{
	int status = reap(pid);

	/* The child has skipped the case, and given the reason. */
	if (WIFEXITED(status) && WEXITSTATUS(status) == KSFT_SKIP)
		_exit(KSFT_SKIP);
	if (status)
		fail("child %d ended with wait status %#x", pid, status);
}

void process_kill(pid_t pid)
{
	CHECK_SYS(kill(pid, SIGKILL));
	reap(pid);
}

void process_run(void (*body)(void *), void *argument)
{
	process_join(process_start(body, argument));
}

static void *worker_main(void *argument)
{
	struct worker *worker = argument;

	worker->tid = gettid();
	for (;;) {
		worker->state = FINISHED;
		event_signal(&worker->finished);
		event_wait(&worker->assigned);
		if (!worker->job)
			return NULL;
		worker->state = RUNNING;
		worker->job(worker->argument);
	}
}

struct worker *worker_new(void)
{
	struct worker *worker = calloc(1, sizeof(*worker));
	pthread_attr_t attributes;

	CHECK(worker);
	sem_init(&worker->assigned.count, false, 0);
	sem_init(&worker->finished.count, false, 0);
	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, 512 * 1024);
	CHECK_EQ(pthread_create(&worker->thread, &attributes, worker_main, worker), 0);
	pthread_attr_destroy(&attributes);
	worker_finish(worker);
	return worker;
}

pid_t worker_tid(const struct worker *worker)
{
	return worker->tid;
}

void worker_start(struct worker *worker, void (*job)(void *), void *argument)
{
	if (worker->state != FINISHED)
		fail("thread %d is still busy", worker->tid);
	worker->job = job;
	worker->argument = argument;
	worker->state = ASSIGNED;
	event_signal(&worker->assigned);
}

void worker_wait_blocked(struct worker *worker)
{
	/* The thread also sleeps between jobs, so the state is read on both sides. */
	WAIT_UNTIL(worker->state != ASSIGNED && is_asleep(worker->tid));
	if (worker->state == FINISHED)
		fail("thread %d returned where it should block", worker->tid);
}

void worker_finish(struct worker *worker)
{
	event_wait(&worker->finished);
}

static void do_nothing(int signal __attribute__((unused)))
{
}

void worker_interrupt(struct worker *worker)
{
	struct sigaction action = { .sa_handler = do_nothing, .sa_flags = SA_RESTART };

	CHECK_SYS(sigaction(SIGUSR1, &action, NULL));
	CHECK_EQ(pthread_kill(worker->thread, SIGUSR1), 0);
}

void worker_free(struct worker *worker)
{
	worker_start(worker, NULL, NULL);
	CHECK_EQ(pthread_join(worker->thread, NULL), 0);
	free(worker);
}
