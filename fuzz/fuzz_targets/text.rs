//! The decoders of `32bit`, `fble` and `huffman`.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    rpg_fuzz::grammar::check(rpg_fuzz::grammar::TEXT, input);
});
