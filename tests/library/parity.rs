//! With 5% of parity, an archive comes back byte for byte after 3% of a stripe is damaged.

use std::ops::Range;

use fastrand::Rng;
use rpg_archive::{Archive, Encoder, Repair, WriteOptions};

use crate::archive_of;
use crate::data::{noise, versions};
use crate::repair::{assert_comes_back, mended, options, payloads};

fn stored() -> WriteOptions {
    WriteOptions::new().encoder(Encoder::Stored).threads(1)
}

fn protected(seed: u64, len: usize) -> Vec<u8> {
    archive_of(&[noise(seed, len)], &stored().parity(5))
}

/// `archive` with `len` random bytes in the place of `range`.
pub fn spliced(archive: &[u8], range: Range<usize>, len: usize) -> Vec<u8> {
    [&archive[..range.start], &noise(!0 - range.start as u64, len), &archive[range.end..]].concat()
}

/// `count` sectors of `len` bytes in `within` are overwritten.
fn scratched(
    archive: &[u8],
    within: Range<usize>,
    len: usize,
    count: usize,
    rng: &mut Rng,
) -> Vec<u8> {
    let mut damaged = archive.to_vec();
    for sector in rng.choose_multiple(within.start / len..within.end.div_ceil(len), count) {
        let bytes = &mut damaged[sector * len..archive.len().min((sector + 1) * len)];
        if rng.bool() { bytes.fill(0) } else { rng.fill(bytes) }
    }
    damaged
}

/// Sizes around those where the plan changes, and where the allowance is the least generous.
const SIZES: [usize; 9] = [0, 700, 4000, 16_000, 30_000, 34_000, 45_000, 70_000, 150_000];

#[test]
fn parity_adds_six_percent_or_two_kibibytes_at_most_and_says_how_much() {
    for len in SIZES.into_iter().chain([3 << 20]) {
        let (plain, archive) = (archive_of(&[noise(1, len)], &stored()), protected(1, len));
        let growth = archive.len() - plain.len();
        assert!(growth <= (plain.len() * 6 / 100).max(2048), "{growth} on {len}");
        let parity = payloads(&archive).into_iter().find(|it| it.0 == 128).unwrap().1;
        let size = |it| Archive::new(it, &options()).unwrap().parity_size();
        assert_eq!((size(&archive), size(&plain)), (32 + parity.len() as u64, 0));
    }
    assert!(WriteOptions::new().parity(101).check().is_err());
}

#[test]
fn a_burst_a_cut_an_insertion_or_a_removal_is_undone_anywhere() {
    let mut rng = Rng::with_seed(1);
    for archive in SIZES.map(|len| protected(2, len)) {
        let (size, parity) = (archive.len(), payloads(&archive).into_iter().find(|it| it.0 == 128));
        let (most, parity) = (size * 3 / 100, parity.unwrap().1.start);
        let near = |at: usize| (0..12).map(move |step| at.saturating_sub(most * step / 10));
        let places =
            [0, 1, 15, size - most].into_iter().chain(near(parity)).chain(near(size - most));
        for at in places.chain((0..12).map(|_| rng.usize(..size - most))) {
            for len in [most, 1 + at % 7] {
                let case = (at, len);
                assert_comes_back(&spliced(&archive, at..at + len, len), &archive, ("burst", case));
                assert_comes_back(&spliced(&archive, at..at + len, 0), &archive, ("removal", case));
                assert_comes_back(&spliced(&archive, at..at, len), &archive, ("insertion", case));
            }
        }
        for len in [1, 8, 40, 41, 90, most / 2, most].map(|len| len.min(most)) {
            assert_comes_back(&archive[..size - len], &archive, ("cut", len));
            let at = size - len;
            assert_comes_back(&spliced(&archive, at..at, most), &archive, ("late insertion", at));
        }
    }
}

#[test]
fn scattered_sectors_are_restored() {
    let mut rng = Rng::with_seed(2);
    for (len, trials) in [(20_000, 30), (34_000, 30), (70_000, 30), (150_000, 30), (2 << 20, 3)] {
        let archive = protected(3, len);
        for (trial, sector) in (0..trials).flat_map(|trial| [(trial, 512), (trial, 4096)]) {
            let count = archive.len() * 3 / 100 / sector;
            let damaged = scratched(&archive, 0..archive.len(), sector, count, &mut rng);
            assert_comes_back(&damaged, &archive, (trial, sector));
        }
    }
}

#[test]
fn many_kinds_of_damage_at_once_are_undone_among_bytes_that_repeat() {
    let files =
        [noise(1, 300_000), vec![0; 300_000], b"rain ".repeat(60_000), versions(1, 100_000)];
    let (archive, mut rng) = (archive_of(&files, &stored().parity(5)), Rng::with_seed(3));
    for trial in 0..12 {
        let mut damaged = scratched(&archive, 0..archive.len(), 512, 8, &mut rng);
        for _ in 0..8 {
            let at = rng.usize(..damaged.len() - 2000);
            damaged = spliced(&damaged, at..at + rng.usize(..1000), rng.usize(..1000));
        }
        assert_comes_back(&damaged[..damaged.len() - 1000], &archive, trial);
    }
}

#[test]
fn other_percentages_restore_in_proportion() {
    for percent in [1, 2, 10, 50, 100] {
        let archive = archive_of(&[noise(4, 1_100_000)], &stored().parity(percent));
        let len = 1_100_000 * usize::from(percent) * 6 / 1000;
        assert_comes_back(&spliced(&archive, 999..999 + len, len), &archive, percent);
    }
}

#[test]
fn joined_archives_are_restored_each_by_its_own_parity() {
    let (twin, plain) = (protected(5, 60_000), archive_of(&[noise(5, 60_000)], &stored()));
    let parts = [&twin[..], &twin, &plain, &twin, &protected(6, 100), &[0; 700], &twin];
    let (joined, mut rng) = (parts.concat(), Rng::with_seed(4));
    let start = |index: usize| parts[..index].iter().map(|it| it.len()).sum::<usize>();
    for (at, len) in [(start(1) - 700, 1400), (start(3), 1000), (start(4) - 900, 930)] {
        assert_comes_back(&spliced(&joined, at..at + len, len), &joined, ("burst", at));
        assert_comes_back(&spliced(&joined, at..at + len, 0), &joined, ("removal", at));
        assert_comes_back(&spliced(&joined, at + 20..at + 20, len), &joined, ("insertion", at));
    }
    let mut damaged = joined.clone();
    damaged[start(2) + 9000] ^= 1;
    for index in [6, 3, 1, 0] {
        let at = start(index) + rng.usize(..50_000);
        damaged = spliced(&damaged, at..at + 1000, 300);
    }
    assert_comes_back(&damaged, &joined, "all");
}

#[test]
fn an_archive_that_is_stored_in_another_is_only_data() {
    let mut inner = protected(7, 50_000);
    inner[5000..5100].fill(0);
    let files = [noise(8, 300), inner, noise(9, 200_000)];
    let outer = archive_of(&files, &stored().parity(5));
    for at in [0, 60, 30_000, 52_000] {
        assert_comes_back(&spliced(&outer, at..at + 900, 700), &outer, at);
    }
    let outer = archive_of(&files, &stored());
    for damaged in [spliced(&outer, 30_000..30_100, 100), outer[..54_000].to_vec()] {
        assert!(mended(&damaged) == (damaged, false));
    }
    assert!(!mended(&spliced(&outer[..54_000], 0..450, 450)).1);
}

#[test]
fn what_may_have_been_an_archive_is_never_cut_off() {
    let (archive, last) = (protected(1, 100_000), archive_of(&[noise(2, 500)], &stored()));
    for tail in [&last[..5], &last[..100], &noise(3, 600), &spliced(&last, 0..200, 200)] {
        let damaged = [&archive, tail].concat();
        assert!(mended(&damaged) == (damaged, false));
    }
    assert_comes_back(&[&archive[..], b"\r\n"].concat(), &archive, "a line end");
}

#[test]
fn too_much_damage_is_told_and_nothing_is_changed() {
    let archive = protected(1, 200_000);
    let damaged = spliced(&archive, 1000..21_000, 20_000);
    let repair = Repair::new(&damaged, &options()).unwrap();
    let [lost, why] = &repair.report().errors[..] else { panic!("{repair:?}") };
    assert_eq!(Vec::from_iter(lost.members()), [b"0"]);
    assert!(why.message().starts_with("the stripe at byte 0 is beyond its parity (20992 bytes"));
    assert!(!repair.report().is_changed);
}

#[test]
fn each_stripe_of_a_long_archive_takes_its_share_of_damage() {
    const STRIPE: usize = 64 << 20;
    let (data, most) = (noise(1, 4 << 20).repeat(33), STRIPE * 3 / 100);
    let archive = archive_of(&[data], &stored().parity(5));
    let parities: Vec<_> = payloads(&archive).into_iter().filter(|it| it.0 == 128).collect();
    assert!(parities.len() == 2 && archive.len() < (132 << 20) * 106 / 100);
    // The parity of the first stripe lies in the second.
    let mut damaged = scratched(&archive, 0..STRIPE, 512, most / 512, &mut Rng::with_seed(5));
    let at = parities[0].1.start - 1000;
    damaged.drain(at..at + 200_000);
    damaged.truncate(damaged.len() - most);
    assert_comes_back(&damaged, &archive, "both stripes");
}
