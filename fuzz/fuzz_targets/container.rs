//! Sections, member tables and directories, through both readers.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    rpg_fuzz::container::check(input);
});
