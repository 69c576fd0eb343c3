# SPDX-License-Identifier: GPL-2.0
$(eval $(call tool_program,add-binder-devices,packaging/add_binder_devices.c))
