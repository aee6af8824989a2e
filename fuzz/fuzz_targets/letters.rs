//! The filter `letters`.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    rpg_fuzz::filter::check(rpg_fuzz::filter::LETTERS, input);
});
