/* SPDX-License-Identifier: GPL-2.0 */
/* Loading policy.conf and moving between its domains. */
#ifndef TESTS_SELINUX_POLICY_H
#define TESTS_SELINUX_POLICY_H

#include <stdbool.h>

#define LABEL(type) "u:r:" type
#define UNCONFINED LABEL("kernel_t")

/* The caller's label, or NULL if no security module gives it one. */
const char *current_label(void);

/* Loads and enforces the policy. Skips the case rather than replace anyone else's. */
void policy_enforce(void);

/* Makes SELinux permissive again at exit if it is so now. A policy cannot be unloaded. */
void policy_relax_at_exit(void);

/* The caller must be its process's only thread. */
void enter_domain(const char *label);

#endif
