//! The information in bytes that are taken one at a time, in whole numbers on every machine.

/// How often each byte occurs in `bytes`.
pub(super) fn counts(bytes: impl IntoIterator<Item = u8>) -> [u32; 256] {
    let mut counts = [0; 256];
    bytes.into_iter().for_each(|byte| counts[usize::from(byte)] += 1);
    counts
}

/// The bits that bytes with these `counts` take, and a few for learning each that occurs.
pub(super) fn bits(counts: &[u32; 256]) -> u64 {
    let weighed = |count: u32| u64::from(count) * log2(count);
    let used = counts.iter().copied().filter(|&count| count > 0);
    let (total, each) = (counts.iter().sum(), used.clone().map(weighed).sum::<u64>());
    weighed(total).saturating_sub(each) / 256 + 3 * used.count() as u64
}

/// The logarithm in 256ths of a bit, to within a hundredth: a line, and a parabola for its error.
fn log2(value: u32) -> u64 {
    let whole = value.max(1).ilog2();
    let part = (u64::from(value) << 8 >> whole) & 255;
    256 * u64::from(whole) + part + ((part * (256 - part) * 89) >> 16)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_logarithm_is_close_to_the_real_one() {
        for value in (1..3000).chain((12..32).map(|bits| (5 << (bits - 2)) + bits)) {
            let error = super::log2(value) as f64 / 256.0 - f64::from(value).log2();
            assert!(error.abs() < 0.02, "{value}");
        }
    }
}
