# SPDX-License-Identifier: GPL-2.0
# Builds binder-bench, statically. For another machine: make CROSS_COMPILE=aarch64-linux-gnu-

ifeq ($(origin CC),default)
CC := $(CROSS_COMPILE)gcc
endif
OUTPUT ?= .
CFLAGS ?= -O2

$(OUTPUT)/binder-bench: $(wildcard *.c *.h) Makefile
	$(CC) -D_GNU_SOURCE -Wall -Wextra -Werror $(CFLAGS) -static -pthread -o $@ $(wildcard *.c)
