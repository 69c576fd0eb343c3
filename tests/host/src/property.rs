// SPDX-License-Identifier: GPL-2.0

//! How the property tests get their input.

use crate::defs::Strength;
use arbitrary::{Arbitrary, Unstructured};
use proptest::{
    collection,
    prelude::*,
    test_runner::{Config, RngSeed},
};
use std::fmt::Debug;

/// The same cases in every run, unless `PROPTEST_RNG_SEED` or `PROPTEST_CASES` ask for others.
pub(crate) fn seeded(cases: u32) -> Config {
    let mut config = Config {
        failure_persistence: None,
        ..Config::default()
    };
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(1);
    }
    if std::env::var_os("PROPTEST_CASES").is_none() {
        config.cases = cases;
    }
    config
}

/// A small value, made as the fuzzer makes it.
pub(crate) fn one<T: for<'a> Arbitrary<'a> + Debug>() -> impl Strategy<Value = T> {
    any::<[u8; 32]>().prop_filter_map("malformed", |bytes| {
        T::arbitrary(&mut Unstructured::new(&bytes)).ok()
    })
}

pub(crate) fn list<T: for<'a> Arbitrary<'a> + Debug>(most: usize) -> impl Strategy<Value = Vec<T>> {
    collection::vec(one(), 0..=most)
}

pub(crate) fn strength(strong: bool) -> Strength {
    if strong {
        Strength::Strong
    } else {
        Strength::Weak
    }
}
