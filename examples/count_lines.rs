//! Counts the lines of each file in the archive on standard input, in one pass.

use std::io::{self, BufRead};

use rpg_archive::{Kind, ReadOptions, Reader, escape};

fn main() -> rpg_archive::Result<()> {
    let mut reader = Reader::new(io::stdin().lock(), &ReadOptions::new());
    while let Some(member) = reader.next_member()? {
        let mut lines = 0u64;
        while reader.skip_until(b'\n')? > 0 {
            lines += 1;
        }
        if member.kind() == Kind::File {
            println!("{lines:>10} {}", escape(member.path()));
        }
    }
    Ok(())
}
