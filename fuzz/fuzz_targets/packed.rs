//! The decoders of `ps+pge` and `poppt`.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    rpg_fuzz::grammar::check(rpg_fuzz::grammar::PACKED, input);
});
