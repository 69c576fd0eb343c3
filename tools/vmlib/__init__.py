# SPDX-License-Identifier: GPL-2.0
"""Builds kernels, the module and guest programs, and boots them in QEMU."""

import sys

if sys.hexversion < 0x030B0000:
    sys.exit("These tools need Python 3.11 or later, as in Debian 12 and Ubuntu 24.04.")
