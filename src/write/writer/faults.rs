//! Faults in each part of an archive whose shards are made small: an encoder's give an error and
//! never an archive, and a disk's cost what `docs/safety.md` says.

use std::collections::BTreeSet;
use std::io::Read;
use std::ops::Range;

use super::*;
use crate::container::descriptor::{Descriptor, Site};
use crate::container::fields::Fields;
use crate::container::header::{self, Version};
use crate::container::section::{HEADER_LEN, Header, Type};
use crate::container::table::Front;
use crate::testing::{SPOILED, versions};
use crate::{Level, ReadOptions, Reader, Repair};

fn write(files: &[Vec<u8>], options: &WriteOptions, out: &mut Vec<u8>) -> Result<()> {
    let mut writer = Writer::new(out, &options.clone().threads(1))?;
    writer.settings.plan.shard_limit = 32 << 10;
    for (index, bytes) in files.iter().enumerate() {
        writer.start(Member::file(format!("file {index} of {}", files[0].len())))?;
        writer.write_all(bytes)?;
    }
    writer.finish().map(drop)
}

/// Files of `len` bytes that have their words in common, and no more.
fn prose(count: usize, len: usize) -> Vec<Vec<u8>> {
    let mut rng = fastrand::Rng::with_seed(len as u64);
    let words: Vec<_> = (0..300).map(|seed| versions((len + seed) as u64, 26, 9, 1)).collect();
    let mut text = std::iter::repeat_with(|| words[rng.usize(..300)].clone()).flatten();
    (0..count).map(|_| text.by_ref().take(len).collect()).collect()
}

/// Each section: the word for its role, where it begins, and its bytes after any descriptor.
fn parts(archive: &[u8]) -> Vec<(&'static str, usize, Range<usize>)> {
    let (mut all, mut start) = (Vec::new(), header::LEN);
    while let Some(header) = Header::parse(&archive[start..]) {
        let site = Site { version: Version::Two, kind: header.kind, position: header.offset };
        let end = header.end() as usize;
        let mut fields = Fields(&archive[start + HEADER_LEN..end]);
        if header.kind == Type::TABLE {
            Front::parse(&mut fields).unwrap();
        }
        let parsed = Descriptor::parse(fields.0, fields.0.len() as u64, site).ok();
        let role = match (header.kind, parsed) {
            (Type::TABLE, _) => "table",
            (Type::BLOCK, _) => "block",
            (Type::SPINE, _) => "spine",
            (_, Some((Descriptor::Shard(it), _))) if it.parent.is_some() => "child",
            (_, Some((Descriptor::Shard(it), _))) if it.shape.model_size > 0 => "base",
            (Type::SHARD, _) => "shard",
            _ => "frame",
        };
        all.push((role, start, end - fields.0.len() + parsed.map_or(0, |it| it.1)..end));
        start = end;
    }
    all
}

#[test]
fn one_wrong_bit_from_any_encoder_is_an_error_and_is_not_written() {
    let prose = prose(3, 36_000);
    let (short, noise) = ([versions(77, 4, 900, 9)], [versions(78, 256, 900, 1)]);
    let mut roles = BTreeSet::new();
    for (files, level) in [
        (&prose[..], Level::Fast),
        (&prose, Level::Default),
        (&short, Level::Fast),
        (&short, Level::Default),
        (&short, Level::Best),
        (&noise, Level::Default),
    ] {
        let (options, mut archive) = (WriteOptions::new().level(level), Vec::new());
        write(files, &options, &mut archive).unwrap();
        let mut all = parts(&archive);
        all.retain(|(role, ..)| !["spine", "frame"].contains(role));
        all.dedup_by_key(|(role, ..)| *role);
        for (role, _, stored) in all {
            let mut out = Vec::new();
            *SPOILED.lock().unwrap() = archive[stored].to_vec();
            let written = write(files, &options, &mut out);
            SPOILED.lock().unwrap().clear();
            assert!(written.unwrap_err().message().contains("does not match the input"), "{role}");
            assert!(out.is_empty());
            roles.insert(role);
        }
    }
    assert_eq!(Vec::from_iter(roles), ["base", "block", "child", "shard", "table"]);
}

/// The indices of those of `files` that cannot be read from `archive`.
fn lost(files: &[Vec<u8>], archive: &[u8]) -> Vec<usize> {
    let (mut reader, mut found) =
        (Reader::new(archive, &ReadOptions::new().threads(1)), Vec::new());
    while let Some(member) = reader.next_member().transpose() {
        let mut bytes = Vec::new();
        found.extend((member.is_ok() && reader.read_to_end(&mut bytes).is_ok()).then_some(bytes));
    }
    assert!(found.iter().all(|bytes| files.contains(bytes)));
    (0..files.len()).filter(|&index| !found.contains(&files[index])).collect()
}

fn mended(damaged: &[u8]) -> Option<Vec<u8>> {
    let (repair, mut bytes) =
        (Repair::new(damaged, &ReadOptions::new().threads(1)).unwrap(), Vec::new());
    repair.write_to(&mut bytes).unwrap();
    repair.report().is_whole().then_some(bytes)
}

#[test]
fn damage_to_each_part_costs_only_what_rests_on_it_and_is_repaired() {
    // Two blocks of six files each.
    let (files, options) = (prose(12, 20_000), WriteOptions::new().block_size(120_000));
    for parity in [0, 5] {
        let mut archive = Vec::new();
        write(&files, &options.clone().parity(parity), &mut archive).unwrap();
        let mut all = parts(&archive);
        let spine = all.iter().position(|(role, ..)| *role == "spine").unwrap();
        all.retain({
            let end = all[spine].1;
            move |&(role, start, _)| start <= end || role == "frame"
        });
        all.dedup_by_key(|(role, start, _)| if *role == "frame" { Err(*start) } else { Ok(*role) });
        assert_eq!(
            Vec::from_iter(all[..4].iter().map(|it| it.0)),
            ["table", "base", "child", "spine"]
        );
        for (role, at) in all.into_iter().flat_map(|it| [(it.0, it.1 + 5), (it.0, it.2.start + 1)])
        {
            let mut wrong = archive.clone();
            wrong[at] ^= 0x33;
            assert!(mended(&wrong).unwrap() == archive, "{role}");
            wrong[at + 1] ^= 0x44;
            let inserted = [&archive[..at], b"more", &archive[at..]].concat();
            for damaged in [wrong, inserted, [&archive[..at], &archive[at + 2..]].concat()] {
                let lost = lost(&files, &damaged);
                match role {
                    "frame" => assert_eq!(lost, [0; 0]),
                    "child" => assert!(
                        lost.first() == Some(&0) && lost.len() < 6 && lost.last() < Some(&6)
                    ),
                    _ => assert_eq!(lost, [0, 1, 2, 3, 4, 5], "{role}"),
                }
                assert!(mended(&damaged) == (parity > 0).then(|| archive.clone()), "{role} {at}");
            }
        }
    }
}
