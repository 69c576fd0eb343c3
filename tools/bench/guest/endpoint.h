/* SPDX-License-Identifier: GPL-2.0 */
/* One open of the device, set up as libbinder's ProcessState does it. */
#ifndef BENCH_ENDPOINT_H
#define BENCH_ENDPOINT_H

struct endpoint {
	int fd;
	void *mapping;
};

struct endpoint endpoint_open(unsigned int max_threads);
void endpoint_close(struct endpoint *endpoint);

#endif
