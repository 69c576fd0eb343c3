// SPDX-License-Identifier: GPL-2.0

//! Generates the proxies and stubs from the `.aidl` files.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    rsbinder_aidl::Builder::new()
        .source("aidl")
        .output("interfaces.rs")
        .generate()?;
    Ok(())
}
