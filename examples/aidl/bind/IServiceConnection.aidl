// SPDX-License-Identifier: GPL-2.0

package bind;

/** Oneway, so that a stuck client cannot hold up the manager. */
oneway interface IServiceConnection {
    /** Null means that the service was destroyed. */
    void connected(@nullable IBinder service);
}
