//! Flat bytes are evenly spread, as in data that is compressed already. They are cut coarsely.

/// The bytes at the front of a chunk that are counted one by one.
const COUNTED: usize = 512;

/// A long chunk has at least this many bytes, and about twice as many.
const LONG: usize = 1024;

/// Any byte will do that is neither common nor avoided in flat data.
const MARK: u8 = 0xa7;

/// Whether two bytes of `chunk` are equal hardly more often than two random ones. Past its front, it
/// is enough that about half of them are high everywhere.
pub(super) fn is_flat(chunk: &[u8]) -> bool {
    // Text gives itself away within a few bytes.
    if chunk.len() < 32 || chunk[..32].is_ascii() {
        return false;
    }
    let (front, rest) = chunk.split_at(chunk.len().min(COUNTED));
    let (mut counts, mut equal) = ([0u16; 256], 0);
    for &byte in front {
        equal += usize::from(counts[usize::from(byte)]);
        counts[usize::from(byte)] += 1;
    }
    let expected = front.len() * (front.len() - 1) / 512;
    let high = |group: &[u8; 128]| group.iter().map(|byte| byte >> 7).sum::<u8>();
    equal <= expected + expected / 4 + 4 * expected.isqrt()
        && rest.as_chunks().0.iter().all(|group| high(group).abs_diff(64) <= 28)
}

/// The places in flat `bytes` that their content picks: about one in 256.
pub(crate) fn marks(bytes: &[u8]) -> impl Iterator<Item = usize> {
    memchr::memchr_iter(MARK, bytes)
}

/// The length of a long first chunk of `text`, if that is flat.
pub(super) fn cut(text: &[u8]) -> Option<usize> {
    let is_end = |&at: &usize| text[at - 1] < 64;
    let end = marks(text.get(LONG..)?).map(|at| LONG + at).find(is_end).unwrap_or(text.len());
    is_flat(&text[..end]).then_some(end)
}
