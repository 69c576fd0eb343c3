// SPDX-License-Identifier: GPL-2.0
/* Adds devices to a binderfs mount as Waydroid and redroid do: through a read-only descriptor. */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/ioctl.h>

#include <linux/android/binderfs.h>

int main(int argc, char **argv)
{
	int control;

	if (argc < 3)
		errx(2, "usage: add-binder-devices BINDER-CONTROL NAME...");
	control = open(argv[1], O_RDONLY | O_CLOEXEC);
	if (control < 0)
		err(1, "%s", argv[1]);
	for (int i = 2; i < argc; i++) {
		struct binderfs_device device = {};

		snprintf(device.name, sizeof(device.name), "%s", argv[i]);
		if (ioctl(control, BINDER_CTL_ADD, &device))
			err(1, "%s", argv[i]);
	}
	return 0;
}
