//! Parity and witnesses are what the spec says, worked out here from its formulas alone.

use std::sync::LazyLock;

use rpg_archive::{Encoder, Member, ReadOptions, Repair, WriteOptions};
use xxhash_rust::xxh3::xxh3_64;

use crate::catalogue::samples;
use crate::data::noise;
use crate::decoder::crc;
use crate::{forge, listing};

const BASIS: [u16; 16] = [
    0x0001, 0xacca, 0x3c0e, 0x163e, 0xc582, 0xed2e, 0x914c, 0x4012, 0x6c98, 0x10d8, 0x6a72, 0xb900,
    0xfdb8, 0xfb34, 0xff38, 0x991e,
];

/// For each number the logarithm of the element that it stands for, and the other way round.
static FIELD: LazyLock<(Vec<usize>, Vec<usize>)> = LazyLock::new(|| {
    let (mut exponents, mut power) = (vec![0; 1 << 16], 1);
    for exponent in 0..65535 {
        exponents[power] = exponent;
        power = (power << 1) ^ ((power >> 15) * 0x1002d);
    }
    let element =
        |n: usize| (0..16).filter(|bit| n >> bit & 1 == 1).fold(0, |all, bit| all ^ BASIS[bit]);
    let logs: Vec<_> = (0..1 << 16).map(|number| exponents[usize::from(element(number))]).collect();
    let mut numbers = vec![0; 65535];
    (1..1 << 16).for_each(|number| numbers[logs[number]] = number);
    (logs, numbers)
});

/// Recovery piece `j` of `count`, for `originals` of `len` bytes.
fn recovery(originals: &[&[u8]], len: usize, count: usize, j: usize) -> Vec<u8> {
    let ((logs, numbers), m, mut out) = (&*FIELD, count.next_power_of_two(), vec![0; len]);
    let divisor: usize = (1..m).map(|u| logs[u]).sum();
    for (i, original) in originals.iter().enumerate() {
        let product: usize = (0..m).filter(|&u| u != j).map(|u| logs[(m + i) ^ u]).sum();
        let weight = product + 65535 - divisor % 65535;
        let byte = |at: usize| usize::from(original.get(at).copied().unwrap_or(0));
        for start in (0..len).step_by(64) {
            let half = (len - start).min(64) / 2;
            for (low, high) in (start..start + half).map(|low| (low, low + half)) {
                let symbol = byte(low) | byte(high) << 8;
                let term = if symbol == 0 { 0 } else { numbers[(logs[symbol] + weight) % 65535] };
                out[low] ^= term as u8;
                out[high] ^= (term >> 8) as u8;
            }
        }
    }
    out
}

fn varints<const N: usize>(bytes: &[u8]) -> [usize; N] {
    let mut groups = bytes.split_inclusive(|byte| byte & 0x80 == 0);
    let value =
        |group: &[u8]| group.iter().rev().fold(0, |all, it| all << 7 | usize::from(it & 0x7f));
    std::array::from_fn(|_| value(groups.next().unwrap()))
}

/// Checks the labels, the witnesses and every `stride`th row of an archive of one stripe.
fn check(file: &[u8], stride: usize) {
    let sections = forge::sections(file);
    let [.., directory, own, _, _] = &sections[..] else { panic!() };
    let (stripe, payload) = (&file[..own.start], &file[own.start + 32..own.end]);
    let (hash, label) = (xxh3_64(stripe) as u32, &payload[..9 + usize::from(payload[4])]);
    let [length, piece, lead, sum, lanes, rows, share, place @ ..] = varints::<12>(&label[13..]);
    let sequence = usize::from(file[own.start + 4]);
    assert_eq!((file[own.start + 3], length, lead), (128, stripe.len(), 0));
    assert_eq!(place, [0, 0, 0, sequence, directory.len()]);

    let (mut rest, mut all) = (payload, Vec::new());
    let step = (lanes * rows).div_ceil(2).min(16);
    for number in 0..=(lanes * rows).div_ceil(step) as u32 {
        let body = &label[12..label.len() - 4];
        let body = [&label[4..5], &number.to_le_bytes()[..3], &hash.to_le_bytes(), body].concat();
        let expected = [&b"\xb7par"[..], &forge::sealed(body)].concat();
        assert_eq!(rest.split_off(..label.len()).unwrap(), expected);
        for _ in 0..step.min(lanes * rows - all.len()) {
            all.push(rest.split_off(..share + piece + 4).unwrap());
        }
    }
    assert!(rest.is_empty());

    let pieces: Vec<_> = stripe.chunks(piece).collect();
    for (number, row) in all.iter().enumerate().step_by(stride) {
        let (lane, j) = (number % lanes, number / lanes);
        let at = |t: usize| t * lanes + (lane + ((t * 0x9e37_79b1 % (1 << 32)) >> 16)) % lanes;
        let own =
            (0..pieces.len().div_ceil(lanes)).map(|t| pieces.get(at(t)).map_or(&[][..], |it| it));
        let own: Vec<_> = own.collect();
        let mut index: Vec<_> =
            own.iter().flat_map(|it| crc(it).to_le_bytes()[..sum].to_vec()).collect();
        index.resize(index.len().next_multiple_of(share), 0);
        let shares: Vec<_> = index.chunks(share).collect();
        let spare = rows - shares.len();
        let mut expected =
            if j < spare { recovery(&shares, share, spare, j) } else { shares[j - spare].to_vec() };
        expected.extend(recovery(&own, piece, rows, j));
        expected.extend((crc(&expected) ^ hash ^ number as u32).to_le_bytes());
        assert!(*row == expected, "row {number}");
    }

    let payloads = |kind| {
        let of_kind = sections.iter().filter(move |it| file[it.start + 3] == kind);
        of_kind.map(|it| &file[it.start + 32..it.end])
    };
    let long = payloads(2).filter(|it| it.len() >= 4096);
    let records = long.flat_map(|it| [crc(it), xxh3_64(it) as u32]).flat_map(u32::to_le_bytes);
    assert!(records.eq(payloads(130).flatten().copied()));
}

#[test]
fn the_golden_files_have_the_parity_of_the_spec_and_are_restored_by_it() {
    for sample in samples("good/parity") {
        check(&sample.file, 1);
        let (mut damaged, mut mended) = (sample.file.clone(), Vec::new());
        damaged[..sample.file.len() * 3 / 100].fill(0xff);
        Repair::new(damaged, &ReadOptions::new()).unwrap().write_to(&mut mended).unwrap();
        assert!(mended == sample.file, "{}", sample.name);
    }
}

#[test]
fn a_stripe_of_several_lanes_has_the_parity_of_the_spec() {
    let options = WriteOptions::new().encoder(Encoder::Stored).block_size(1 << 20).parity(5);
    check(&listing::write(&vec![(Member::file("x"), noise(1, 16 << 20))], &options), 451);
}
