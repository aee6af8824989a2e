//! Counting the bytes that pass, to show that no more do than must.

use std::cell::Cell;
use std::io::{self, Read, Seek, SeekFrom, Write};

use rpg_archive::{Archive, ReadAt, ReadOptions, Reader, WriteOptions, Writer};

use crate::archive_of;
use crate::data::noise;

const BLOCK: usize = 100_000;

struct Counted<'a, T>(T, &'a Cell<usize>);

impl<T> Counted<'_, T> {
    fn count(&self, done: io::Result<usize>) -> io::Result<usize> {
        done.inspect(|count| self.1.set(self.1.get() + count))
    }
}

impl ReadAt for Counted<'_, Vec<u8>> {
    fn size(&self) -> io::Result<u64> {
        self.0.size()
    }

    fn read_into(&self, offset: u64, buf: &mut [u8]) -> io::Result<usize> {
        self.count(self.0.read_into(offset, buf))
    }
}

impl<T: Read> Read for Counted<'_, T> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let done = self.0.read(buf);
        self.count(done)
    }
}

impl<T: Seek> Seek for Counted<'_, T> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

impl Write for Counted<'_, ()> {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        self.count(Ok(buf.len()))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Ten files, each a stored block.
fn ten_blocks() -> Vec<u8> {
    let files: Vec<_> = (0..10).map(|seed| noise(seed, BLOCK)).collect();
    archive_of(&files, &WriteOptions::new().block_size(BLOCK as u64))
}

#[test]
fn an_archive_reads_its_directory_then_its_tables_then_only_the_blocks_touched() {
    let read = Cell::new(0);
    let archive = Archive::new(Counted(ten_blocks(), &read), &ReadOptions::new()).unwrap();
    assert!(read.take() < 1000);
    let entry = archive.member("7").unwrap();
    assert!((1..1000).contains(&read.take()));
    entry.read_at(500, &mut [0; 100]).unwrap();
    assert_eq!(read.take(), BLOCK);
    io::copy(&mut entry.reader(), &mut io::sink()).unwrap();
    assert_eq!(read.take(), 0);
    archive.read_at(BLOCK as u64 - 1, &mut [0; 2]).unwrap();
    assert_eq!(read.take(), 2 * BLOCK);
}

#[test]
fn the_cache_drops_blocks_to_stay_within_its_memory() {
    let (read, bytes) = (Cell::new(0), ten_blocks());
    let one = Archive::new(&bytes, &ReadOptions::new()).unwrap().blocks()[0].memory();
    let archive = Archive::new(Counted(bytes, &read), &ReadOptions::new().memory(one)).unwrap();
    archive.read_at(0, &mut vec![0; 10 * BLOCK]).unwrap();
    read.take();
    archive.read_at(0, &mut [0]).unwrap();
    assert_eq!(read.take(), BLOCK);
}

#[test]
fn a_reader_with_threads_reads_no_block_that_is_not_selected_or_wanted() {
    let (read, options) = (Cell::new(0), ReadOptions::new().threads(4));
    let mut reader =
        Reader::seekable(Counted(io::Cursor::new(ten_blocks()), &read), &options).unwrap();
    reader.next_member().unwrap();
    assert_eq!(reader.next_chunk(10).unwrap().len(), 10);
    assert_eq!(read.take() / BLOCK, 1);

    assert!(reader.rewind());
    reader.select(|member| member.has_path("2") || member.has_path("8"));
    while reader.next_member().unwrap().is_some() {
        assert_eq!(io::copy(&mut reader, &mut io::sink()).unwrap(), BLOCK as u64);
    }
    assert_eq!(read.take() / BLOCK, 2);
}

#[test]
fn a_handle_reads_ahead_a_few_blocks_and_never_past_what_it_was_told() {
    let (read, bytes) = (Cell::new(0), noise(0, 10 * BLOCK));
    let stored =
        archive_of(std::slice::from_ref(&bytes), &WriteOptions::new().block_size(BLOCK as u64));
    let archive = Archive::new(Counted(stored, &read), &ReadOptions::new().threads(4)).unwrap();
    #[allow(clippy::arc_with_non_send_sync)]
    let archive = std::sync::Arc::new(archive);
    let mut handle = archive.handle(archive.member("0").unwrap().id()).unwrap();
    read.take();
    handle.read_ahead(BLOCK as u64 + 1);
    assert_eq!(read.take(), 2 * BLOCK);

    let mut found = vec![0; bytes.len()];
    for (index, block) in found.chunks_mut(BLOCK).enumerate() {
        handle.read_exact(block).unwrap();
        handle.read_ahead(u64::MAX);
        assert_eq!(read.get(), (index + 3).min(8) * BLOCK);
    }
    assert!(found == bytes);
}

#[test]
fn a_writer_is_never_more_than_its_threads_ahead_of_its_output() {
    let (written, options) =
        (Cell::new(0), WriteOptions::new().threads(3).block_size(BLOCK as u64));
    let mut writer = Writer::new(Counted((), &written), &options).unwrap();
    for blocks in 1..40 {
        writer.write_all(&noise(blocks as u64, BLOCK)).unwrap();
        assert!(blocks - written.get() / BLOCK <= 3 + 1);
    }
}
