//! Prints the last 200 bytes of a member, without expanding the rest: `tail ARCHIVE MEMBER`.

use std::io::{self, Seek, SeekFrom};

use rpg_archive::{Archive, ReadOptions};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let args: Vec<_> = std::env::args_os().skip(1).collect();
    let [path, name] = &args[..] else { return Err("usage: tail ARCHIVE MEMBER".into()) };

    let archive = Archive::open(path, &ReadOptions::new())?;
    let entry = archive.member(name.as_encoded_bytes())?;
    let mut reader = entry.reader();
    reader.seek(SeekFrom::Start(entry.size().saturating_sub(200)))?;
    io::copy(&mut reader, &mut io::stdout())?;
    Ok(())
}
