//! Writes a thousand versions of a document into an archive in memory, and reads one of them back.

use std::io::Write;

use rpg_archive::{Archive, Member, ReadOptions, WriteOptions, Writer};

fn main() -> rpg_archive::Result<()> {
    let mut writer = Writer::new(Vec::new(), &WriteOptions::new())?;
    let mut document = String::new();
    for version in 1..=1000 {
        document += &format!("{version} squared is {}\n", version * version);
        writer.start(Member::file(format!("v{version}.txt")))?;
        writer.write_all(document.as_bytes())?;
    }

    let archive = Archive::new(writer.finish()?, &ReadOptions::new())?;
    println!("{} bytes in {}", archive.size(), archive.stored_size());
    print!("{}", std::io::read_to_string(archive.member("v3.txt")?.reader())?);
    Ok(())
}
