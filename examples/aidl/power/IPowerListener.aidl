// SPDX-License-Identifier: GPL-2.0

package power;

oneway interface IPowerListener {
    void onInteractiveChanged(boolean interactive);
}
