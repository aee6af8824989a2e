//! One filter, undone by the library and by the second decoder, which have to agree.
//!
//! An input is a byte that picks the filter; `output_size` and `stream_size` as varints; the stream;
//! and the rest, as it is.

use rpg_archive::{ErrorKind, Reader};

use crate::{
    COUNTS, SECOND_OPINION, assert_all_agree, descriptor_len, forge, listing, options, payloads,
    refusal, take_varint, with_block,
};

/// The tags of the filters of one target.
pub type Family = &'static [u8];

pub const NUMBERS: Family = &[2];
pub const POINTS: Family = &[3, 4];
pub const STRIDES: Family = &[5];
pub const LETTERS: Family = &[6];

/// The input for the first block of `archive`, if that has one filter, and it is of `family`.
pub fn input(family: Family, archive: &[u8]) -> Option<Vec<u8>> {
    let (_, payload) = payloads(archive).find(|&(kind, _)| kind == forge::BLOCK)?;
    let choice = family.iter().position(|&tag| tag == payload[3])?;
    let mut fields = &payload[4..];
    let counts = COUNTS.map(|_| take_varint(&mut fields));
    let crc = u32::from_le_bytes(fields.split_off(..4)?.try_into().ok()?);
    let [size, stream_size, _numbers, 0] = [(); 4].map(|()| take_varint(&mut fields)) else {
        return None;
    };
    let (stream, encoded) = payload[descriptor_len(payload)..].split_at(stream_size as usize);
    let unfiltered = [&*forge::descriptor([payload[1], 4, 0], counts, crc), encoded].concat();
    let rest = match counts[0] {
        0 => Vec::new(),
        size => rpg_archive::decompress(&with_block(size, &unfiltered)).ok()?,
    };
    Some([&[choice as u8], &*forge::varints(&[size, stream_size]), stream, &rest].concat())
}

/// Panics if `input` shows a fault. Gives the CRC of the output, if there is one.
pub fn check(family: Family, mut input: &[u8]) -> Option<u32> {
    let tag = family[usize::from(*input.split_off_first()?) % family.len()];
    let (size, stream_size) = (take_varint(&mut input), take_varint(&mut input));
    let (stream, rest) = input.split_at_checked(stream_size.try_into().ok()?)?;
    let is_placeholder = |byte: &&u8| [tag] == NUMBERS && (b'0'..=b'8').contains(byte);
    let numbers = rest.iter().filter(is_placeholder).count() as u64;
    let archive = |output_crc: u32| {
        let fields = [
            &[0, 4, tag][..],
            &forge::varints(&[rest.len() as u64, 0, 0, 0, 0]),
            &crc32fast::hash(rest).to_le_bytes(),
            &forge::varints(&[size, stream_size, numbers, 0]),
            &output_crc.to_le_bytes(),
        ]
        .concat();
        let descriptor = forge::sealed([&[fields.len() as u8], &*fields].concat());
        with_block(size, &[&descriptor, stream, rest].concat())
    };

    let first = archive(0);
    let error = Reader::new(&first[..], &options()).verify().next()?;
    assert!(matches!(error.kind(), ErrorKind::Corrupt | ErrorKind::Limit), "{error}");
    let found = refusal::checksums(error.message()).map(|[found, _]| found);
    match found {
        _ if size > SECOND_OPINION => {}
        Some(crc) => assert_all_agree(&archive(crc)),
        None => {
            let second = format!("{:?}", listing::by_second_decoder(&first).unwrap_err());
            assert!(!second.contains("output_crc"), "only the library refuses it: {error}");
        }
    }
    found
}
