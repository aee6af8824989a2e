//! Repair by forged parity.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    rpg_fuzz::parity::check(input);
});
