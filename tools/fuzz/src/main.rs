//! The libFuzzer target. `FUZZ_TARGET` names the parser, so that one build serves them all.
#![no_main]

use std::sync::LazyLock;

static TARGET: LazyLock<String> = LazyLock::new(|| std::env::var("FUZZ_TARGET").expect("FUZZ_TARGET names a parser"));

libfuzzer_sys::fuzz_target!(|data: &[u8]| spanwood::fuzz::read(&TARGET, data));
