//! Records that say in plain numbers what coded data and a table's columns would. Almost any change
//! to one gives another valid file, which a change to the sections themselves hardly ever does.

use crate::forge::{self, BLOCK, HARDLINK, SYMLINK, TABLE, varints};
use crate::generate::draft::SPINE;
use crate::generate::runs;
use crate::take_varint;

/// The file `x` as a spine: `depth`; a fold's `gap`, `width` and `lines`, or 0 lines for none; and
/// for each run its source, `offset` and `len` less 1. The sources are all earlier sections with a text.
pub const RUNS: u8 = 9;

/// A table and its block, with three bytes for each entry: `flags`, a path, and a target or a `length`.
pub const ENTRIES: u8 = 10;

/// Few enough to meet again, with some that only look different.
const PATHS: [&str; 8] = ["a", "b", "c", "a/b", "./a", "a//b/", "x", "../c"];

/// The types and payloads that a record stands for, after sections with a text of these `names`.
pub(crate) fn sections(kind: u8, record: &[u8], names: &[u32]) -> Vec<(u8, Vec<u8>)> {
    match kind {
        RUNS => spine(record, names),
        ENTRIES => entries(record.as_chunks().0),
        _ => vec![(kind, record.to_vec())],
    }
}

fn spine(mut record: &[u8], names: &[u32]) -> Vec<(u8, Vec<u8>)> {
    let number = |record: &mut &[u8]| take_varint(record) % (1 << 41);
    let [depth, gap, width, lines] = [(); 4].map(|()| number(&mut record));
    let (mut all, mut sources, mut size) = (Vec::new(), Vec::new(), lines);
    while !record.is_empty() {
        let [source, offset, more] = [(); 3].map(|()| number(&mut record));
        let source = (source as usize % (names.len() + 1)).checked_sub(1).map_or(0, |index| {
            1 + sources.iter().position(|&it| it == names[index]).unwrap_or_else(|| {
                sources.push(names[index]);
                sources.len() - 1
            })
        });
        all.push((source, if source == 0 { 0 } else { offset as i64 }, more as i64 + 1));
        size += more + 1;
    }
    let fold = (lines > 0).then_some([gap, width, lines, 0]);
    let counts = [size, 0, sources.len() as u64, all.len() as u64, fold.is_some().into(), depth];
    // The checksum is a guess, and differs from that of most other spines.
    let fields = [&*varints(&counts), &crc32fast::hash(&varints(&counts)).to_le_bytes()].concat();
    let mut payload = forge::sealed([&[fields.len() as u8], &*fields].concat());
    sources.iter().for_each(|name| payload.extend([&[0; 3][..], &name.to_le_bytes()].concat()));
    payload.extend(runs::coded(sources.len(), &all, fold));
    vec![(TABLE, forge::piece(0, size, false)), (SPINE, payload)]
}

fn entries(entries: &[[u8; 3]]) -> Vec<(u8, Vec<u8>)> {
    const STREAM: u8 = 0x20;
    let [mut flags, mut paths, mut targets, mut lengths, mut block] = [const { Vec::new() }; 5];
    let mut names_size = 0;
    let mut name = |choice: u8| {
        let name = PATHS[usize::from(choice) % PATHS.len()];
        names_size += name.len() as u64;
        name.bytes().chain([0])
    };
    for &[kind, path, last] in entries {
        let kind = [0, 1, SYMLINK, HARDLINK, 4, STREAM][usize::from(kind) % 6];
        flags.push(kind);
        paths.extend([0].into_iter().chain(name(path)));
        if matches!(kind, SYMLINK | HARDLINK) {
            targets.extend(name(last));
        } else if matches!(kind, forge::FILE | STREAM) {
            lengths.push(last % 8);
            block.extend(vec![last; usize::from(last % 8)]);
        }
    }
    let modes = entries.iter().map(|entry| entry[1] / 2).collect();
    let columns = [flags, paths, targets, modes, lengths].concat();
    let table = [varints(&[entries.len() as u64, names_size, 0, 0]), forge::stored(&columns)];
    let block = (!block.is_empty()).then(|| (BLOCK, forge::stored(&block)));
    [(TABLE, table.concat())].into_iter().chain(block).collect()
}
