//! Ending long work early.

use std::fs;
use std::io::{Cursor, Write};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rpg_archive::{Creator, ErrorKind, Extractor, ReadOptions, Reader, WriteOptions, Writer};

use crate::archive_of;
use crate::data::noise;

/// Says to stop from the question with this index on.
fn after(questions: usize) -> impl Fn() -> bool + Send + Sync + std::panic::RefUnwindSafe {
    let asked = AtomicUsize::new(0);
    move || asked.fetch_add(1, Relaxed) >= questions
}

#[test]
fn a_writer_that_is_stopped_fails_and_is_not_tried_again() {
    let mut writer = Writer::new(Vec::new(), &WriteOptions::new().stop_if(after(0))).unwrap();
    let error = rpg_archive::Error::from(writer.write_all(b"rain").unwrap_err());
    assert_eq!(error.kind(), ErrorKind::Stopped);
    assert_eq!(writer.finish().unwrap_err().kind(), ErrorKind::Stopped);
}

#[test]
fn wherever_a_create_or_an_append_is_stopped_it_leaves_nothing() {
    let (inputs, outputs) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let archive = outputs.path().join("a.rpg");
    for (name, before) in [("created", 0), ("appended", 1)] {
        fs::write(inputs.path().join(name), noise(before as u64, 3000)).unwrap();
        let old = fs::read(&archive).ok();
        let is_done = |questions: &usize| {
            let options = WriteOptions::new().block_size(1000).threads(1);
            let mut creator = Creator::new(&options.stop_if(after(*questions)));
            let outcome = creator.add_path(inputs.path()).unwrap().append(&archive, None, |_| {});
            let Err(error) = outcome else { return true };
            assert_eq!(error.kind(), ErrorKind::Stopped);
            assert_eq!(fs::read_dir(&outputs).unwrap().count(), before);
            assert_eq!(fs::read(&archive).ok(), old);
            false
        };
        assert!((0..100).find(is_done).unwrap() > 3);
    }
}

#[test]
fn an_extraction_that_is_stopped_leaves_only_whole_files() {
    let files = [noise(0, 3000), noise(1, 3000)];
    let archive = archive_of(&files, &WriteOptions::new().block_size(1000));
    let is_done = |questions: &usize| {
        let folder = tempfile::tempdir().unwrap();
        let reader = Reader::seekable(Cursor::new(&archive), &ReadOptions::new()).unwrap();
        let outcome =
            Extractor::new(folder.path()).stop_if(after(*questions)).extract(reader, drop);
        for found in fs::read_dir(&folder).unwrap() {
            assert!(files.contains(&fs::read(found.unwrap().path()).unwrap()));
        }
        outcome.inspect_err(|error| assert_eq!(error.kind(), ErrorKind::Stopped)).is_ok()
    };
    assert!((0..100).find(is_done).unwrap() > 6);
}
