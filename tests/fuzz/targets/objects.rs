// SPDX-License-Identifier: GPL-2.0

#![no_main]

use binder_host::objects::{check, Part};

libfuzzer_sys::fuzz_target!(|input: (Option<u8>, Vec<Part>)| {
    check(&input.1, input.0);
});
