# SPDX-License-Identifier: GPL-2.0
$(eval $(call tool_program,inspect-stage,$(wildcard inspect/*.c)))
