//! The decoder of `landmark`.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    rpg_fuzz::grammar::check(rpg_fuzz::grammar::LANDMARK, input);
});
