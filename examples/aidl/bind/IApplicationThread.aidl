// SPDX-License-Identifier: GPL-2.0

package bind;

/** The manager's way into the service's process. Oneways to one object arrive in order. */
oneway interface IApplicationThread {
    void scheduleCreateService();
    void scheduleBindService(int token);
    void scheduleRebindService();
    void scheduleUnbindService(int token);
    void scheduleDestroyService();
}
