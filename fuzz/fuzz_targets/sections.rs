//! Spines, parents, paged tables and snapshots.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    rpg_fuzz::sections::check(input);
});
