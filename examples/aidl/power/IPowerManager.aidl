// SPDX-License-Identifier: GPL-2.0

package power;

import power.IPowerListener;

interface IPowerManager {
    const String NAME = "power";

    boolean isInteractive();
    void goToSleep();
    void wakeUp();
    void registerListener(IPowerListener listener);
}
