//! Other ways to store a shard in which the grammar found little, so that it is no larger than a
//! compressor of short repeats and single bytes would make it.

use super::bundle::NewShard;
use super::filtered;
use crate::build::{Level, Meter};
use crate::encoding::{self, Encoder};
use crate::error::Result;
use crate::filter::Chain;
use crate::grammar::Content;

/// The stronger encoder reads a grammar of this size about as fast as the default reads a full shard.
const SMALL_GRAMMAR: u64 = 160_000;

/// `shard`, which holds `content`, or a smaller one that is proven to hold the same.
pub(super) fn improve(shard: NewShard, content: &Content, level: Level) -> Result<NewShard> {
    let content_crc = shard.content_crc;
    let mut other = None;
    if wants_mixing(&shard, content) {
        let encoded = encoding::encode(content, Encoder::LandmarkMix, &Meter::default());
        other = (encoded.bytes.len() < shard.encoded.bytes.len()).then_some(NewShard {
            encoded,
            content_crc,
            parent: None,
            filters: None,
        });
    }
    let stored_size = other.as_ref().unwrap_or(&shard).encoded.bytes.len();
    if let Some(letters) = as_letters(content, content_crc, stored_size, level)? {
        return Ok(letters);
    }
    other.map_or(Ok(shard), |other| filtered::prove(&other).map(|_| other))
}

/// The proven shard of `content` as letters, if that beats `stored_size`.
pub(super) fn as_letters(
    content: &Content,
    output_crc: u32,
    stored_size: usize,
    level: Level,
) -> Result<Option<NewShard>> {
    let Some((first, encoded)) = filtered::as_letters(content, stored_size, level) else {
        return Ok(None);
    };
    let filters = Some(Chain { first, second: None, output_crc });
    let shard = NewShard { encoded, content_crc: 0, parent: None, filters };
    filtered::prove(&shard).map(|_| Some(shard))
}

/// Whether the shard is a small program, database or tar, or is mostly compressed already. In those
/// the default encoder finds too few long repeats.
fn wants_mixing(shard: &NewShard, content: &Content) -> bool {
    let (shape, stored_size) = (shard.encoded.shape, shard.encoded.bytes.len() as u64);
    let mut front = [1; 1 << 10];
    content.read_at(0, &mut front);
    let is_small_binary = shard.parent.is_none() && front.contains(&0);
    let is_dense = 4 * stored_size > 3 * content.len() && shape.literals > 0;
    let size = content.grammar().measures().size();
    shape.encoder == Encoder::Landmark
        && (is_small_binary && size <= SMALL_GRAMMAR || is_dense && size <= 2 * SMALL_GRAMMAR)
}
