/* SPDX-License-Identifier: GPL-2.0 */
/* Instructions that do nothing, by which the profiler's QEMU plugin finds the measured part. */
#ifndef BENCH_PROFILE_MARKS_H
#define BENCH_PROFILE_MARKS_H

#define PROFILE_START 0x42454e31
#define PROFILE_STOP 0x42454e30

/* The bytes of `nopl mark(%rax)`. */
#define PROFILE_MARK_BYTES(mark) \
	{ 0x0f, 0x1f, 0x80, (mark) & 0xff, (mark) >> 8 & 0xff, (mark) >> 16 & 0xff, (mark) >> 24 }

#ifdef __x86_64__
#define profile_mark(mark) __asm__ volatile("nopl %c0(%%rax)" : : "i"(mark) : "memory")
#else
#define profile_mark(mark) ((void)0)
#endif

#endif
