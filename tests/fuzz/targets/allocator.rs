// SPDX-License-Identifier: GPL-2.0

#![no_main]

use binder_host::allocator::{check, Operation};

libfuzzer_sys::fuzz_target!(|input: (u8, Vec<Operation>)| check(input.0, &input.1));
