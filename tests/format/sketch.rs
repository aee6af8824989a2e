//! The sketch that rpg writes is what the spec says, worked out here from its formulas alone.

use std::collections::BTreeMap;

use crate::catalogue::samples;
use crate::decoder::{crc, decode};
use crate::forge::{self, BLOCK, varints};

const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;

/// The key of each feature of `text`, and where it last ends.
fn features(text: &[u8]) -> BTreeMap<u64, u64> {
    let (mut h, mut features) = (0u64, BTreeMap::new());
    for (end, &byte) in (1..).zip(text) {
        let x = (u64::from(byte) + 1).wrapping_mul(GOLDEN_RATIO);
        let x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        h = (h << 2).wrapping_add((x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb));
        if h < (1 << 55) - 1 {
            features.insert(h.wrapping_mul(GOLDEN_RATIO) >> 16, end);
        }
    }
    features
}

#[test]
fn the_golden_sketch_has_the_features_with_the_lowest_keys() {
    let file = &samples("good/sketch")[0].file;
    let [_, block, sketch, _, _] = &forge::sections(file)[..] else { panic!("five sections") };
    assert_eq!([file[block.start + 3], file[sketch.start + 3]], [BLOCK, 129]);
    let features = features(&decode(file).unwrap()[0].members[0].content);

    let payload = &file[block.start + 32..block.end];
    let link = varints(&[BLOCK.into(), block.len() as u64, payload.len() as u64]);
    let head = [link, crc(payload).to_le_bytes().into(), varints(&[512 * features.len() as u64])];
    let with_anchors = |count| {
        let lowest = features.iter().take(count);
        let mut anchors: Vec<_> = lowest.map(|(key, end)| (end, key)).collect();
        anchors.sort_unstable();
        let (mut bytes, mut before) = (head.concat(), 0);
        for (end, key) in anchors {
            let place = end / 256;
            bytes.extend([&varints(&[place - before]), &key.to_le_bytes()[..6]].concat());
            before = place;
        }
        bytes
    };
    let written = &file[sketch.start + 32..sketch.end];
    let expected = (1..=features.len()).map(with_anchors).find(|it| it.len() >= written.len());
    assert_eq!(expected.as_deref(), Some(written));
}
