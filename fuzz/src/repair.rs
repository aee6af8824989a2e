//! A sound file, damaged and then repaired. What is called whole must hold only the original bytes.
//!
//! An input is a byte that picks the file, and then blows: each a byte for its kind, and its place,
//! its length and a value as varints.

use std::sync::LazyLock;

use rpg_archive::{Encoder, ErrorKind, Member, Repair, WriteOptions};

use crate::{data, decoder, listing, options, take_varint};

macro_rules! golden {
    ($($name:literal),*) => {
        [$(include_bytes!(concat!("../../testdata/good/", $name, ".rpg")).to_vec()),*]
    };
}

/// Both versions; shards, parents, pages and snapshots; parity; and an archive stored in another.
pub static FILES: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let plain = golden!["tree", "spine.shards", "landmark.parents", "pages", "snapshots.appended"];
    let [padded, tiny] = golden!["padding", "parity-tiny"];
    let write = |content: &[u8], options: WriteOptions| {
        listing::write(&vec![(Member::file("x"), content.to_vec())], &options)
    };
    let stored = WriteOptions::new().encoder(Encoder::Stored);
    let blocks = write(&data::versions(1, 4000), WriteOptions::new().block_size(1000).parity(30));
    let nested = write(&[&tiny[..], &plain[1]].concat(), stored.clone().parity(50));
    let joined = [&blocks[..], &plain[0], &tiny].concat();
    let witnessed = write(&data::noise(1, 4500), stored);
    plain.into_iter().chain([padded, tiny, blocks, nested, joined, witnessed]).collect()
});

/// Panics if `input` shows a fault. Tells whether the file came back byte for byte.
pub fn check(input: &[u8]) -> Option<bool> {
    let (&choice, blows) = input.split_first()?;
    let original = &FILES[usize::from(choice) % FILES.len()];
    Some(repaired(original, &damaged(original.clone(), blows))? == *original)
}

pub(crate) fn damaged(mut file: Vec<u8>, mut blows: &[u8]) -> Vec<u8> {
    for _ in 0..32 {
        let Some(kind) = blows.split_off_first() else { break };
        let [at, len, value] = [(); 3].map(|()| take_varint(&mut blows) as usize);
        let (at, len) = (at % (file.len() + 1), len % (1 << 13));
        let range = |start: usize| start..file.len().min(start + len);
        let (hit, other) = (range(at), file[range(value % (file.len() + 1))].to_vec());
        match kind % 7 {
            0 => file.iter_mut().skip(at).take(1).for_each(|byte| *byte ^= value as u8),
            1 => file[hit].fill(value as u8),
            2 => drop(file.drain(hit)),
            3 => drop(file.splice(at..at, vec![value as u8; len])),
            4 => drop(file.splice(at..at, other)),
            5 => drop(file.splice(hit, other)),
            _ => file.truncate(at),
        }
    }
    file
}

/// What repair makes of a `damaged` copy of `original`, if it calls that whole.
pub(crate) fn repaired(original: &[u8], damaged: &[u8]) -> Option<Vec<u8>> {
    let repair = Repair::new(damaged, &options());
    let repair = repair.inspect_err(|it| assert_eq!(it.kind(), ErrorKind::Limit, "{it}")).ok()?;
    let mut result = Vec::new();
    repair.write_to(&mut result).unwrap();
    assert!(repair.report().is_changed || result == damaged);
    if repair.report().is_whole() && result != original {
        // Damage may have taken a whole archive out of the file, or have added one that it stored.
        let known = [original, &FILES[1], &FILES[6]].map(contents).concat();
        assert!(contents(&result).iter().all(|it| known.contains(it)), "a member has changed");
    }
    repair.report().is_whole().then_some(result)
}

fn contents(file: &[u8]) -> Vec<Vec<u8>> {
    let snapshots = decoder::decode(file).expect("the second decoder takes what is whole");
    snapshots.into_iter().flat_map(|it| it.members).map(|member| member.content).collect()
}
