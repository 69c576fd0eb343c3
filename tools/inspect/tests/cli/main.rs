// SPDX-License-Identifier: GPL-2.0

//! Runs the program on saved dumps. Those in `../dumps/` come from real drivers.

mod captured;
mod failures;
mod forms;
mod names;
mod run;
mod waits;
