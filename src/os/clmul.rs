//! Multiplication without carries, by the processor where it can.

/// The product of two polynomials over GF(2).
#[inline]
pub(crate) fn carryless_product(a: u32, b: u32) -> u64 {
    #[cfg(target_arch = "x86_64")]
    if std::arch::is_x86_feature_detected!("pclmulqdq") {
        let product: u64;
        #[allow(unsafe_code)]
        // SAFETY: the processor has the instruction, and it touches only these two registers.
        // The intrinsic would not be inlined into callers that are built for any processor.
        unsafe {
            std::arch::asm!(
                "pclmulqdq {a}, {b}, 0",
                a = inout(xmm_reg) u64::from(a) => product,
                b = in(xmm_reg) u64::from(b),
                options(pure, nomem, nostack, preserves_flags),
            );
        }
        return product;
    }
    portable(a, b)
}

/// Multiplies every fourth bit at a time, so that the carries fall into the gaps.
fn portable(a: u32, b: u32) -> u64 {
    const COMB: u64 = 0x1111_1111_1111_1111;
    let teeth = |word: u32, lane: usize| u64::from(word) & COMB << (lane % 4);
    (0..4).fold(0, |product, lane| {
        let sum = (0..4).fold(0, |sum, i| sum ^ (teeth(a, i) * teeth(b, 4 + lane - i)));
        product | sum & COMB << lane
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_products_are_long_multiplication_without_carries() {
        let mut rng = fastrand::Rng::with_seed(1);
        let random = std::iter::repeat_with(|| (rng.u32(..), rng.u32(..)));
        for (a, b) in random.take(1000).chain([(u32::MAX, u32::MAX), (0, 1)]) {
            let rows = (0..32).filter(|bit| b >> bit & 1 == 1).map(|bit| u64::from(a) << bit);
            let expected = rows.fold(0, |sum, row| sum ^ row);
            assert_eq!((carryless_product(a, b), portable(a, b)), (expected, expected));
        }
    }
}
