//! The decoder of `tiered`.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    rpg_fuzz::grammar::check(rpg_fuzz::grammar::TIERED, input);
});
