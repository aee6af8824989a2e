//! Stretches in lower case, which mark repeats in a genome and differ from one copy to the next.

use std::borrow::Cow;
use std::ops::Range;

/// A stretch begins with this many bases in lower case. Names and notes seldom do.
const MIN_BASES: usize = 8;

/// Gives `text` with such stretches in upper case, and where they are.
pub(super) fn raise(text: &[u8]) -> (Cow<'_, [u8]>, Vec<Range<usize>>) {
    let (mut raised, mut stretches, mut at) = (Cow::Borrowed(text), Vec::new(), 0);
    while let Some(start) = find(text, at, |byte| byte.is_ascii_lowercase()) {
        // A record's name ends a stretch, so that its letters stay as they are.
        at = find(text, start, |byte| byte.is_ascii_uppercase() | (byte == b'>'))
            .unwrap_or(text.len());
        let mut bases = 0;
        let first = text[start..at].iter().position(|byte| {
            match byte {
                b'a' | b'c' | b'g' | b't' | b'u' | b'n' => bases += 1,
                b'-' | b'.' => {}
                _ => bases = 0,
            }
            bases == MIN_BASES
        });
        if let Some(first) = first {
            let name = memchr::memrchr(b'\n', &text[start..][..first]).map_or(0, |end| end + 1);
            raised.to_mut()[start + name..at].make_ascii_uppercase();
            stretches.push(start + name..at);
        }
    }
    (raised, stretches)
}

/// The first byte from `at` on that `wanted` holds for, looked for in groups.
#[inline(always)]
fn find(text: &[u8], at: usize, wanted: impl Fn(u8) -> bool) -> Option<usize> {
    let lacks = |group: &&[u8; 32]| !group.iter().fold(false, |any, &byte| any | wanted(byte));
    let at = at + 32 * text[at..].as_chunks().0.iter().take_while(lacks).count();
    text[at..].iter().position(|&byte| wanted(byte)).map(|within| at + within)
}
