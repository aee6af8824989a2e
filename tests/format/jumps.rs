//! A spine that goes to another shard for every byte costs a reader no fetch for each run.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::atomic::{AtomicU64, Ordering};

use rpg_archive::{Archive, ErrorKind, ReadAt, ReadOptions, Reader, Result};

use crate::data::noise;
use crate::generate::draft::{Draft, Shard, Spine};

const SHARDS: usize = 3;
const SHARD_SIZE: usize = 16 << 20;
const RUNS: usize = 200_000;

/// Enough for the runs and one shard, and too little for two shards.
const FOR_ONE_SHARD: u64 = 2 * SHARD_SIZE as u64 - 1;

/// An archive of one file, and that file.
fn jumping() -> (Vec<u8>, Vec<u8>) {
    let (mut draft, rng) = (Draft::new(), &mut fastrand::Rng::with_seed(1));
    let texts: [_; SHARDS] = std::array::from_fn(|seed| noise(seed as u64, SHARD_SIZE));
    let shards = texts.each_ref().map(|text| draft.shard(&Shard::stored(text)));
    let places: Vec<_> = (0..RUNS).map(|run| (run % SHARDS, rng.usize(..SHARD_SIZE))).collect();
    let content: Vec<_> = places.iter().map(|&(shard, at)| texts[shard][at]).collect();
    let runs: Vec<_> = places.iter().map(|&(shard, at)| (shard + 1, at as i64, 1)).collect();
    draft.file(&Spine::new(&content, &shards, &runs));
    (draft.end(), content)
}

/// A file that counts the bytes that are read from it, and fails when that is without end.
struct Counted<'a> {
    file: &'a [u8],
    position: u64,
    fetched: &'a AtomicU64,
}

impl ReadAt for Counted<'_> {
    fn size(&self) -> io::Result<u64> {
        Ok(self.file.len() as u64)
    }

    fn read_into(&self, offset: u64, buf: &mut [u8]) -> io::Result<usize> {
        let count = self.file.get(offset as usize..).unwrap_or_default().read(buf)?;
        if self.fetched.fetch_add(count as u64, Ordering::Relaxed) > 50 * self.size()? {
            return Err(io::Error::other("the file was read 50 times over"));
        }
        Ok(count)
    }
}

impl Read for Counted<'_> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        self.read_into(self.position, buf).inspect(|&count| self.position += count as u64)
    }
}

impl Seek for Counted<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let mut cursor = io::Cursor::new(self.file);
        cursor.set_position(self.position);
        cursor.seek(to).inspect(|&position| self.position = position)
    }
}

fn by_reader(source: Counted, options: &ReadOptions) -> Result<Vec<u8>> {
    let (mut reader, mut content) = (Reader::seekable(source, options)?, Vec::new());
    while reader.next_member()?.is_some() {
        reader.read_to_end(&mut content)?;
    }
    Ok(content)
}

fn by_archive(source: Counted, options: &ReadOptions) -> Result<Vec<u8>> {
    let (archive, mut content) = (Archive::new(source, options)?, Vec::new());
    for entry in archive.members()? {
        entry.reader().read_to_end(&mut content)?;
    }
    Ok(content)
}

fn fetches_little(read: fn(Counted, &ReadOptions) -> Result<Vec<u8>>) {
    let (file, content) = jumping();
    // Gives how many times over the file was fetched.
    let passes = |memory| {
        let (fetched, options) = (&AtomicU64::new(0), ReadOptions::new().threads(1).memory(memory));
        let read = read(Counted { file: &file, position: 0, fetched }, &options)?;
        assert!(read == content, "with {memory} bytes");
        Result::Ok(fetched.load(Ordering::Relaxed) as f64 / file.len() as f64)
    };
    let [ample, tight] = [1 << 30, FOR_ONE_SHARD].map(|memory| passes(memory).unwrap());
    // With little memory the runs are taken in a few batches, and each shard once for each batch.
    assert!(ample < 1.1 && tight < 5.0, "{ample} and {tight}");
    assert_eq!(passes(FOR_ONE_SHARD / 2).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn a_reader_fetches_no_shard_for_each_run() {
    fetches_little(by_reader);
}

#[test]
fn an_archive_fetches_no_shard_for_each_run() {
    fetches_little(by_archive);
}
