// SPDX-License-Identifier: GPL-2.0

#![no_main]

libfuzzer_sys::fuzz_target!(|write_buffer: &[u8]| {
    binder_host::decoder::check(write_buffer);
});
