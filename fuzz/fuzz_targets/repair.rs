//! Repair of sound archives after any damage.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    rpg_fuzz::repair::check(input);
});
