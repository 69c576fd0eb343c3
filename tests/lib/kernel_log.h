/* SPDX-License-Identifier: GPL-2.0 */
/* What the kernel logs while a case runs. */
#ifndef TESTS_LIB_KERNEL_LOG_H
#define TESTS_LIB_KERNEL_LOG_H

/* Returns a descriptor placed after the last record. Skips the case if the log is closed to us. */
int kernel_log_open(void);

/* The messages since the last read, one a line. Unprintable bytes and backslashes read \xNN. */
char *kernel_log_read(int log);

#endif
