//! What a reader says that it found, so that a file can be offered again with that declared.

/// The checksum that was found, and the one that was expected.
pub fn checksums(refusal: &str) -> Option<[u32; 2]> {
    let (_, rest) = refusal.split_once("checksum ").or_else(|| refusal.split_once("_crc is "))?;
    let mut words = rest.split([' ', ',', ')', ';']).filter(|word| word.len() == 8);
    let mut next = || words.find_map(|word| u32::from_str_radix(word, 16).ok());
    Some([next()?, next()?])
}

/// The name of a count, what was found, and what was declared.
pub fn count(refusal: &str) -> Option<(&str, [u64; 2])> {
    let (front, back) = refusal.split_once(", but was declared as ")?;
    let declared = back.split(|it: char| !it.is_ascii_digit()).next()?.parse().ok()?;
    let mut words = front.rsplit([' ', '(']);
    let found = words.next()?.parse().ok()?;
    Some((words.nth(1)?, [found, declared]))
}
