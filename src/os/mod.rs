//! All that depends on the operating system or the processor.

mod clmul;
pub(crate) mod hints;

pub(crate) use clmul::carryless_product;
