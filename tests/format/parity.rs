//! Parity and witnesses are what the spec says, worked out here from its formulas alone.

use std::sync::LazyLock;

use rpg_archive::{Encoder, Member, ReadOptions, Repair, WriteOptions};
use xxhash_rust::xxh3::xxh3_64;

use crate::catalogue::samples;
use crate::data::noise;
use crate::decoder::crc;
use crate::generate::draft::Draft;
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

/// The fields of a label that say what the rows are.
#[derive(Clone, Copy)]
struct Plan {
    piece: usize,
    lead: usize,
    sum: usize,
    lanes: usize,
    rows: usize,
    share: usize,
}

impl Plan {
    fn row(self, stripe: &[u8], hash: u32, number: usize) -> Vec<u8> {
        let Plan { piece, lead, sum, lanes, rows, share } = self;
        let (first, rest) = stripe.split_at(stripe.len().min(piece - lead));
        let pieces: Vec<_> = [first].into_iter().chain(rest.chunks(piece)).collect();
        let (lane, j) = (number % lanes, number / lanes);
        let at = |t: usize| t * lanes + (lane + ((t * 0x9e37_79b1 % (1 << 32)) >> 16)) % lanes;
        let own =
            (0..pieces.len().div_ceil(lanes)).map(|t| pieces.get(at(t)).map_or(&[][..], |it| it));
        let own: Vec<_> = own.collect();
        let sum_of = |piece| u64::from(crc32fast::hash(piece)).to_le_bytes().into_iter().take(sum);
        let mut index: Vec<_> = own.iter().copied().flat_map(sum_of).collect();
        index.resize(index.len().next_multiple_of(share), 0);
        let shares: Vec<_> = index.chunks(share).collect();
        let spare = rows.saturating_sub(shares.len());
        let mut row =
            if j < spare { recovery(&shares, share, spare, j) } else { shares[j - spare].to_vec() };
        row.extend(recovery(&own, piece, rows, j));
        row.extend((crc(&row) ^ hash ^ number as u32).to_le_bytes());
        row
    }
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
    assert!((length.div_ceil(piece).div_ceil(lanes) * sum).div_ceil(share) <= rows);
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

    let plan = Plan { piece, lead, sum, lanes, rows, share };
    for (number, row) in all.iter().enumerate().step_by(stride) {
        assert!(*row == plan.row(stripe, hash, number), "row {number}");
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

const SOUND: Plan = Plan { piece: 256, lead: 0, sum: 4, lanes: 1, rows: 6, share: 64 };

/// The length of the stripe of most forged files: 36 pieces.
const SHORT: usize = 36 * 256;

/// Indexes of [`Label::fields`].
const LENGTH: usize = 0;
const PIECE: usize = 1;
const LANES: usize = 4;
const ROWS: usize = 5;
const SHARE: usize = 6;

#[derive(Clone)]
struct Label {
    magic: [u8; 4],
    hash: u32,
    percent: u8,
    /// The varints, from `length` on.
    fields: Vec<u64>,
    /// What `label_crc` is off by.
    crc_mask: u8,
}

impl Label {
    fn bytes(&self, number: u32) -> Vec<u8> {
        let fields = forge::varints(&self.fields);
        let body = [&number.to_le_bytes()[..3], &self.hash.to_le_bytes(), &[self.percent], &fields];
        let mut sealed = forge::sealed([vec![8 + fields.len() as u8], body.concat()].concat());
        *sealed.last_mut().unwrap() ^= self.crc_mask;
        [&self.magic[..], &sealed].concat()
    }
}

/// An archive whose one stripe has `length` bytes, and rows as `plan` has them. Its labels say so too,
/// but for what `change` does.
fn protected(length: usize, plan: Plan, change: impl FnOnce(&mut Label)) -> Vec<u8> {
    let of_size = |size| {
        let mut draft = Draft::new();
        draft.stored_file(&noise(1, size));
        draft.forge = draft.forge.directory();
        draft
    };
    let mut drafts = (length - 220..).map(of_size);
    let mut draft = drafts.find(|draft| draft.here() >= length).unwrap();
    let (stripe, Plan { piece, lead, sum, lanes, rows, share }) = (&draft.forge.bytes, plan);
    assert_eq!(stripe.len(), length);
    let place = [0, 0, 0, draft.forge.sequence as usize, length - draft.forge.directory as usize];
    let fields = [length, piece, lead, sum, lanes, rows, share].into_iter().chain(place);
    let (hash, fields) = (xxh3_64(stripe) as u32, fields.map(|field| field as u64).collect());
    let mut label = Label { magic: *b"\xb7par", hash, percent: 5, fields, crc_mask: 0 };
    change(&mut label);

    let all: Vec<_> = (0..lanes * rows).map(|n| plan.row(stripe, label.hash, n)).collect();
    let mut payload = label.bytes(0);
    for (number, rows) in (1..).zip(all.chunks(all.len().div_ceil(2).min(16))) {
        payload.extend([rows.concat(), label.bytes(number)].concat());
    }
    draft.add(128, &payload);
    draft.end()
}

/// `file` with more wrong bytes in one piece than a CRC can mend.
fn damaged(file: &[u8]) -> Vec<u8> {
    [&file[..1030], &[0xff; 20], &file[1050..]].concat()
}

/// What repairing leaves of `file`, and what it says.
fn repaired(file: Vec<u8>) -> (Vec<u8>, Vec<String>) {
    let (repair, mut mended) = (Repair::new(file, &ReadOptions::new()).unwrap(), Vec::new());
    repair.write_to(&mut mended).unwrap();
    (mended, repair.report().errors.iter().map(|it| it.message().to_string()).collect())
}

/// The most rows of `SOUND` that a short stripe may have.
const MOST_ROWS: usize = (2 * SHORT + 16_384) / (SOUND.share + SOUND.piece + 4);

/// For 32,768 pieces in one lane.
const DEEP: Plan = Plan { piece: 64, sum: 2, rows: 17, share: 4096, ..SOUND };

#[test]
fn a_label_at_the_edge_of_each_rule_is_used() {
    let planned = |plan| protected(SHORT, plan, |_| {});
    let mut files = vec![
        ("sound", planned(SOUND)),
        ("percent 1", protected(SHORT, SOUND, |it| it.percent = 1)),
        ("percent 100", protected(SHORT, SOUND, |it| it.percent = 100)),
        ("piece 64", planned(Plan { piece: 64, rows: 12, ..SOUND })),
        ("piece 192", planned(Plan { piece: 192, ..SOUND })),
        ("piece 4096", planned(Plan { piece: 4096, ..SOUND })),
        ("lead 255", planned(Plan { lead: 255, ..SOUND })),
        ("sum 2", planned(Plan { sum: 2, ..SOUND })),
        ("sum 3", planned(Plan { sum: 3, ..SOUND })),
        ("lanes 32", planned(Plan { lanes: 32, rows: 2, ..SOUND })),
        ("rows 1", planned(Plan { rows: 1, share: 144, ..SOUND })),
        ("share 2", planned(Plan { share: 2, rows: 80, ..SOUND })),
        ("share 4096", planned(Plan { share: 4096, ..SOUND })),
        ("k is rows", planned(Plan { share: 24, ..SOUND })),
        ("the most rows", planned(Plan { rows: MOST_ROWS, ..SOUND })),
        ("depth 32,768", protected(64 << 15, DEEP, |_| {})),
    ];
    files.retain(|(_, file)| repaired(damaged(file)).0 != *file);
    assert_eq!(Vec::from_iter(files.iter().map(|it| it.0)), [""; 0]);
}

/// Wherever they can, the rows follow the faulty label, so that it would restore the stripe.
#[test]
fn a_label_that_breaks_a_rule_is_ignored() {
    let planned = |plan| protected(SHORT, plan, |_| {});
    let changed = |change: fn(&mut Label)| protected(SHORT, SOUND, change);
    let claiming = |field: usize, value| protected(SHORT, SOUND, |it| it.fields[field] = value);
    // Each of these claims breaks no other rule.
    let too_long = |it: &mut Label| {
        it.fields[..=SHARE].copy_from_slice(&[(129 << 20) + 1, 4096, 0, 2, 2, 9, 4096]);
    };
    let too_many_rows = |it: &mut Label| {
        it.fields[..=SHARE].copy_from_slice(&[2 << 20, 64, 0, 2, 1, 32_769, 2]);
    };
    let files = [
        ("label_magic", changed(|it| it.magic[3] ^= 1)),
        ("label_length short", changed(|it| it.fields.truncate(11))),
        ("label_length long", changed(|it| it.fields.push(0))),
        ("label_crc", changed(|it| it.crc_mask = 1)),
        ("percent 0", changed(|it| it.percent = 0)),
        ("percent 101", changed(|it| it.percent = 101)),
        ("length 0", claiming(LENGTH, 0)),
        ("length above 129 MiB", changed(too_long)),
        ("piece 0", claiming(PIECE, 0)),
        ("piece 224", planned(Plan { piece: 224, ..SOUND })),
        ("piece 4160", planned(Plan { piece: 4160, ..SOUND })),
        ("lead 256", planned(Plan { lead: 256, ..SOUND })),
        ("sum 1", planned(Plan { sum: 1, ..SOUND })),
        ("sum 5", planned(Plan { sum: 5, ..SOUND })),
        ("lanes 0", claiming(LANES, 0)),
        ("lanes 33", planned(Plan { lanes: 33, rows: 2, ..SOUND })),
        ("rows 0", claiming(ROWS, 0)),
        ("rows 32,769", changed(too_many_rows)),
        ("share 0", claiming(SHARE, 0)),
        ("share 63", planned(Plan { share: 63, ..SOUND })),
        ("share 4098", planned(Plan { share: 4098, ..SOUND })),
        ("k above rows", planned(Plan { share: 22, ..SOUND })),
        ("a row too many", planned(Plan { rows: MOST_ROWS + 1, ..SOUND })),
        ("depth 32,769", protected((64 << 15) + 1, DEEP, |_| {})),
    ];
    let mut heeded = Vec::new();
    for (name, file) in files {
        let (mended, errors) = repaired(damaged(&file));
        if mended != damaged(&file) || errors.iter().any(|error| error.contains("stripe")) {
            heeded.push((name, errors));
        }
        assert!(rpg_archive::decompress(&file).is_ok(), "{name}");
    }
    assert_eq!(heeded, []);
}

#[test]
fn a_faulty_label_does_not_hide_the_sound_ones_after_it() {
    let sound = protected(SHORT, SOUND, |_| {});
    let faulty = protected(SHORT, SOUND, |it| it.fields[LANES] = 33);
    // The first label ends before this, and the rows that follow it are the same in both.
    let at = SHORT + 32 + 100;
    let file = [&sound[..SHORT + 32], &faulty[SHORT + 32..at], &sound[at..]].concat();
    assert!(file != sound && repaired(damaged(&file)).0 == sound);
}

#[test]
fn what_is_restored_is_not_used_without_the_hash() {
    let file = damaged(&protected(SHORT, SOUND, |it| it.hash ^= 1));
    let (mended, errors) = repaired(file.clone());
    assert!(mended == file && errors.iter().any(|error| error.contains("stripe")), "{errors:?}");
}
