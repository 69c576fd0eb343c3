/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An operation sets a scene and then makes one system call, the strike. A walk repeats
 * it on fresh endpoints, with the fault in a later place each time.
 */
#ifndef TESTS_STRESS_FAULTS_SCENE_H
#define TESTS_STRESS_FAULTS_SCENE_H

#include "stress/driver_state.h"

#define SCENE_MAP_SIZE (128 * KIB)

/* Those whose strike is an ioctl: all its user memory goes through place(). */
#define IOCTL_OPERATIONS(X)      \
	X(send_large_call)       \
	X(send_call_objects)     \
	X(send_oneway_objects)   \
	X(send_reply_objects)    \
	X(send_nested_call)      \
	X(send_update)           \
	X(receive_call)          \
	X(receive_oneway)        \
	X(receive_reply)         \
	X(receive_gains)         \
	X(receive_death)         \
	X(free_objects)          \
	X(acquire_manager)       \
	X(request_death)         \
	X(clear_death)           \
	X(request_freeze_notice) \
	X(freeze)                \
	X(frozen_info)           \
	X(become_manager)        \
	X(first_ioctl)           \
	X(set_max_threads)       \
	X(node_info)             \
	X(extended_error)        \
	X(add_device)

#define OTHER_OPERATIONS(X) \
	X(open)             \
	X(mmap)             \
	X(first_poll)       \
	X(mount)            \
	X(read_state)

struct scene {
	struct link link;
	/* The strike's errno, and the BR_ errors read since. */
	int error;
	unsigned int refusals;
	/* What the two endpoints have read since the strike. */
	unsigned int transactions, replies;
	size_t output_size;
	/* FD-3: the message was dropped, and the read found nothing else. */
	bool lost;
	/* The strike needs no memory, and our driver fetches commands again after a fault. */
	bool survives_any_one_fault;
};

#define DECLARE(name) void operation_##name(struct scene *scene);
IOCTL_OPERATIONS(DECLARE)
OTHER_OPERATIONS(DECLARE)
#undef DECLARE

/* injection.c */
enum access {
	INPUT,
	OUTPUT
};

struct injection {
	/* Fail the strike's nth allocation or user copy. */
	unsigned int nth;
	/* Or leave only @cut bytes of the region with this number, from 1, accessible. */
	unsigned int region;
	size_t cut;
	/* Results: whether the fault was placed, and in what. */
	bool happened;
	size_t region_size;
	enum access region_access;
};

extern struct injection injection;

void injection_enable_fail_nth(void);
void injection_start(struct injection wanted);
/* Copies what the strike will hand to the kernel to where it can be made to fault. */
void *place(const void *bytes, size_t size, enum access access);
void injection_arm(void);
void injection_disarm(void);

/* Gives the result of @call, a system call that returns -1 on failure. */
#define STRIKE(scene, call)                                 \
	({                                                  \
		long result_;                               \
		injection_arm();                            \
		result_ = (long)(call);                     \
		(scene)->error = result_ == -1 ? errno : 0; \
		injection_disarm();                         \
		result_;                                    \
	})

/* scene.c */
/* The only file that scenes send. */
extern int sent_file;

/* Runs @walk on @operation, after which the driver must hold nothing. */
void run_walk(void (*walk)(void), void (*operation)(struct scene *));
#define WALK_CASE(name, walk, operation)   \
	CASE(name, .seconds = 900)         \
	{                                  \
		run_walk(walk, operation); \
	}

/* Plays the walk's operation once, and checks that both endpoints work afterwards. */
struct scene scene_play(struct injection wanted);

static inline bool showed_failure(struct scene scene)
{
	return scene.error || scene.refusals || scene.lost;
}

void strike_write(struct scene *scene, struct endpoint *ep, const struct commands *commands);
void strike_read(struct scene *scene, struct endpoint *ep);
/* Both endpoints act as well-behaved programs would, until neither has anything to read. */
void scene_settle(struct scene *scene);

#endif
