// SPDX-License-Identifier: GPL-2.0

package bind;

/** What the bound service offers. */
interface ICounter {
    int increment();
}
