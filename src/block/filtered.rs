//! Shards with filters: the streams, and then the grammar of the text that remains.

use super::bundle::{NewShard, mismatch};
use crate::build::{Level, Meter, Plan};
use crate::container::descriptor::ShardDescriptor;
use crate::encoding::{self, Encoded, Encoder, Shape};
use crate::error::Result;
use crate::filter::{self, Chain, Filter, Split, Stage};
use crate::grammar::{Content, Grammar};

/// Letters are slow to read, so they must save one byte in this many.
const WORTHWHILE: usize = 160;

/// Whether letters could do better is judged on this many places, of this many bytes each.
const PROBES: u64 = 16;
const PROBE: usize = 4 << 10;

/// Builds and encodes the grammar of `text`.
pub(super) fn encode_plain(
    text: &[u8],
    plan: &Plan,
    encoder: Encoder,
) -> Result<(Encoded, Content)> {
    let content = Content::from(Grammar::of_bytes(text, plan)?);
    Ok((encoding::encode(&content, encoder, &Meter::default()), content))
}

/// The shard of `text` with `filter`, which has yet to be proven.
pub(super) fn encode(
    text: &[u8],
    filter: Filter,
    plan: &Plan,
    encoder: Encoder,
) -> Result<NewShard> {
    let (first, Split { rest, stream, .. }) = filter.apply(text, plan.level);
    let (mut encoded, content) = encode_plain(&rest, plan, encoder)?;
    let (mut content_crc, mut second) = (crc32fast::hash(&rest), None);
    if let Some((stage, letters)) = as_letters(&content, encoded.bytes.len(), plan.level) {
        (encoded, content_crc, second) = (letters, 0, Some(stage));
    }
    encoded.bytes.splice(..0, stream);
    let filters = Some(Chain { first, second, output_crc: crc32fast::hash(text) });
    Ok(NewShard { encoded, content_crc, parent: None, filters })
}

/// The stream of `content` as letters, before an empty grammar, if that beats `stored_size`.
pub(super) fn as_letters(
    content: &Content,
    stored_size: usize,
    level: Level,
) -> Option<(Stage, Encoded)> {
    let (len, most) = (content.len(), stored_size - stored_size / WORTHWHILE);
    if level == Level::Fast || !(1..=filter::MAX_SIZE.min(16 * most as u64)).contains(&len) {
        return None;
    }
    let probe = |index| {
        let mut bytes = vec![0; PROBE.min(len.div_ceil(PROBES) as usize)];
        let count = content.read_at(len * index / PROBES, &mut bytes);
        bytes[..count].to_vec()
    };
    let probes: Vec<_> = (0..PROBES).map(probe).collect();
    if filter::estimate_letters(&probes, len) >= most as u64 {
        return None;
    }
    let (stage, Split { stream, .. }) = Filter::Letters.apply(&text_of(content), level);
    // The stage's fields take a few bytes too.
    (stream.len() + 16 < most).then(|| (stage, Encoded { shape: Shape::stored(0), bytes: stream }))
}

/// Decodes a shard that was just encoded.
pub(super) fn prove(shard: &NewShard) -> Result<Content> {
    decode(&shard.described(0, None), shard.encoded.bytes.clone()).map_err(|_| mismatch())
}

/// Decodes and checks a shard without a parent, whether or not it has filters.
pub(super) fn decode(descriptor: &ShardDescriptor, mut stored: Vec<u8>) -> Result<Content> {
    let ShardDescriptor { shape, content_crc, filters, .. } = descriptor;
    let Some(filters) = filters else { return encoding::decode(shape, stored, *content_crc) };
    filters.check(shape.size, stored.len() as u64)?;
    let encoded = stored.split_off(filters.streams_size() as usize);
    let rest = text_of(&encoding::decode(shape, encoded, *content_crc)?);
    Ok(Grammar::verbatim(filters.undo(rest, &stored)?)?.into())
}

fn text_of(content: &Content) -> Vec<u8> {
    let mut text = Vec::with_capacity(content.len() as usize);
    content.for_each_piece(|piece| text.extend_from_slice(piece));
    text
}
