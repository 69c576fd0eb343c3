// SPDX-License-Identifier: GPL-2.0

package bind;

import bind.IApplicationThread;
import bind.IServiceConnection;

/** The only object of this example that the service manager knows. It manages one service. */
interface IActivityManager {
    const String NAME = "activity";

    // For clients.
    void bindService(IServiceConnection connection, boolean autoCreate);
    void unbindService(IServiceConnection connection);
    void startService();
    void stopService();

    // For the service's process. The token tells one life of the service from the next.
    void attachApplication(IApplicationThread application);
    void publishService(int token, IBinder service);
    void unbindFinished(int token, boolean wantsRebind);
}
