//! Blocks that take what they can from earlier ones.

use std::io::Cursor;

use rpg_archive::{Archive, Level, ReadOptions, Reader, WriteOptions, decompress};

use crate::archive_of;
use crate::data::noise;

/// `text` with `count` short stretches replaced.
fn edited(text: &[u8], count: usize, rng: &mut fastrand::Rng) -> Vec<u8> {
    let mut text = text.to_vec();
    for _ in 0..count {
        let at = rng.usize(..text.len() - 40);
        text.splice(at..at + rng.usize(..40), noise(rng.u64(..), rng.usize(..40)));
    }
    text
}

#[test]
fn a_version_that_is_larger_than_a_block_costs_only_its_changes() {
    let (mut rng, first) = (fastrand::Rng::with_seed(1), noise(1, 1_000_000));
    let files = [edited(&first, 50, &mut rng), first];
    for level in [Level::Fast, Level::Default, Level::Best] {
        let options = WriteOptions::new().level(level).block_size(300_000);
        let archive = archive_of(&files, &options.clone().threads(1));
        assert!(archive.len() < 1_020_000, "{level:?}: {}", archive.len());
        assert!(archive == archive_of(&files, &options.threads(4)));
        assert!(decompress(&archive).unwrap() == files.concat());
        assert!(Reader::new(&archive[..], &ReadOptions::new()).verify().next().is_none());
    }
}

#[test]
fn any_number_of_versions_come_back_however_deep_they_borrow() {
    for seed in 0..4 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut files = vec![if seed % 2 == 0 { noise(seed, 40_000) } else { wrapped(seed) }];
        for _ in 0..80 {
            files.push(edited(files.last().unwrap(), 2, &mut rng));
        }
        let archive = archive_of(&files, &WriteOptions::new().block_size(rng.u64(30_000..50_000)));
        assert!(archive.len() < 400_000, "seed {seed}: {}", archive.len());
        assert!(decompress(&archive).unwrap() == files.concat(), "seed {seed}");
        let (opened, mut last) =
            (Archive::new(&archive, &ReadOptions::new()).unwrap(), vec![0; files[80].len()]);
        opened.member("80").unwrap().read_at(0, &mut last).unwrap();
        assert!(last == files[80], "seed {seed}");
    }
}

/// Lines of one width, which are joined before they are compared.
fn wrapped(seed: u64) -> Vec<u8> {
    let letters: Vec<_> = noise(seed, 40_000).iter().map(|byte| b'A' + byte % 20).collect();
    letters.chunks(70).flat_map(|line| line.iter().chain(b"\n")).copied().collect()
}

#[test]
fn damage_to_what_was_lent_costs_the_borrower_too_and_nothing_else() {
    let files = [noise(1, 50_000), noise(2, 50_000), noise(1, 50_000)];
    let mut archive = archive_of(&files, &WriteOptions::new().block_size(50_000));
    archive[25_000] ^= 1;
    let reader = Reader::seekable(Cursor::new(&archive), &ReadOptions::new()).unwrap();
    let errors: Vec<_> = reader.verify().collect();
    assert_eq!(errors.iter().flat_map(|it| it.members()).collect::<Vec<_>>(), [b"0", b"2"]);
}
