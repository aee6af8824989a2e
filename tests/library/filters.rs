//! The content chooses its filters, and no reader can tell.

use rpg_archive::{
    Archive, Encoder, ErrorKind, Level, ReadOptions, WriteOptions, compress, decompress,
};

use crate::data::{noise, versions};
use crate::{archive_of, near};

fn filters_of(archive: Vec<u8>) -> Vec<&'static str> {
    let archive = Archive::new(archive, &ReadOptions::new()).unwrap();
    archive.blocks().iter().flat_map(|block| block.filters()).collect()
}

/// The size of the archive of `bytes`, once that is known to give them back.
fn packed_len(bytes: &[u8]) -> usize {
    let archive = compress(bytes).unwrap();
    assert!(decompress(&archive).unwrap() == bytes);
    archive.len()
}

fn mixture(len: usize) -> Vec<Vec<u8>> {
    [near::table, versions, near::genomes, noise, near::records, near::log, near::base64]
        .map(|content| content(1, len))
        .into()
}

#[test]
fn each_kind_of_data_gets_its_filter_alone_and_among_the_others() {
    let (files, options) = (mixture(120_000), WriteOptions::new());
    let alone: Vec<_> = files.chunks(1).map(|file| archive_of(file, &options)).collect();
    let names: Vec<_> = alone.iter().map(|archive| filters_of(archive.clone()).join("+")).collect();
    assert_eq!(
        names,
        ["numbers", "", "points+strands", "", "strides+letters", "numbers", "letters"]
    );

    let together = archive_of(&files, &options);
    assert!(together.len() < alone.concat().len() * 102 / 100);
    assert_eq!(filters_of(together), ["numbers", "points", "strands", "strides", "letters"]);
}

#[test]
fn any_range_of_filtered_files_and_their_copies_comes_back_whatever_the_threads() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut files = mixture(150_000);
    for index in 0..files.len() {
        let mut copy = files[index].clone();
        copy.drain(rng.usize(..70_000)..rng.usize(70_000..80_000));
        files.push(copy);
    }
    for level in [Level::Fast, Level::Default] {
        let options = WriteOptions::new().level(level);
        let packed = archive_of(&files, &options.clone().threads(1));
        assert!(packed == archive_of(&files, &options.threads(3)));
        let archive = Archive::new(packed, &ReadOptions::new()).unwrap();
        for (index, file) in files.iter().enumerate() {
            let member = archive.member(index.to_string()).unwrap();
            for _ in 0..20 {
                let (offset, mut buf) = (rng.usize(..file.len()), vec![0; rng.usize(..50_000)]);
                let count = member.read_at(offset as u64, &mut buf).unwrap();
                assert!(buf[..count] == file[offset..file.len().min(offset + buf.len())]);
            }
        }
    }
}

#[test]
fn a_hundred_copies_of_a_table_take_the_bytes_and_the_memory_of_one() {
    let table = near::table(1, 400_000);
    let figures = |copies| {
        let packed = compress(&table.repeat(copies)).unwrap();
        (
            packed.len() as u64,
            Archive::new(packed, &ReadOptions::new()).unwrap().blocks()[0].memory(),
        )
    };
    let (one, hundred) = (figures(1), figures(100));
    assert!(hundred.0 < one.0 * 11 / 10 && hundred.1 < one.1 * 11 / 10, "{one:?} {hundred:?}");
}

#[test]
fn many_small_edits_of_a_table_are_left_to_the_grammar() {
    let (mut table, mut rng) = (near::table(1, 20_000), fastrand::Rng::with_seed(1));
    let edited = |_| {
        table[rng.usize(..20_000)] = b'1';
        table.clone()
    };
    let history: Vec<_> = (0..300).flat_map(edited).collect();
    assert_eq!(filters_of(compress(&history).unwrap()), [""; 0]);
}

#[test]
fn a_table_keeps_its_gain_however_it_is_saved() {
    let table = String::from_utf8(near::table(1, 200_000)).unwrap();
    let quoted = |line: &str| format!("\"{}\"\r\n", line.replace(',', "\",\""));
    let variants = [
        table.replace(',', ";").replace('.', ","),
        table.replace(',', "\t").replace('\n', "\r\n"),
        table.replace('.', "_").lines().map(quoted).collect::<String>().replace('_', ","),
        format!("\u{feff}Readings of 2024, \"all\n\nrow,time,level,count\n{table}"),
    ];
    let plain = packed_len(table.as_bytes());
    for variant in variants {
        assert!(packed_len(variant.as_bytes()) < plain * 105 / 100, "{}", &variant[..80]);
    }
}

#[test]
fn a_counter_costs_next_to_nothing_and_base64_six_bits_a_letter() {
    let lines: String = (0..100_000).map(|n| format!("{n}\n")).collect();
    let words: Vec<_> = (0..100_000u32).flat_map(u32::to_le_bytes).collect();
    assert!(packed_len(lines.as_bytes()) < 1000 && packed_len(&words) < 1000);
    assert!(packed_len(&near::base64(1, 200_000)) < 150_000 * 1015 / 1000);
}

#[test]
fn only_a_small_binary_takes_the_stronger_encoder_and_only_if_none_was_chosen() {
    let text = versions(1, 50_000);
    let binary = [b"\0", &text[..]].concat();
    let encoder = |bytes: &Vec<u8>, options: &WriteOptions| {
        let packed = archive_of(std::slice::from_ref(bytes), options);
        Archive::new(packed, &ReadOptions::new()).unwrap().blocks()[0].encoder()
    };
    let (free, chosen) = (WriteOptions::new(), WriteOptions::new().encoder(Encoder::Landmark));
    assert_eq!(encoder(&binary, &free), Encoder::LandmarkMix);
    assert_eq!([encoder(&text, &free), encoder(&binary, &chosen)], [Encoder::Landmark; 2]);
}

#[test]
fn a_reader_counts_the_output_of_a_filter_against_its_memory() {
    let lines: String = (0..500_000).map(|n| format!("{n}\n")).collect();
    let options = ReadOptions::new().memory(lines.len() as u64);
    let archive = Archive::new(compress(lines.as_bytes()).unwrap(), &options).unwrap();
    let error = archive.members().unwrap().next().unwrap().read_at(0, &mut [0]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
}
