//! "Members that span blocks": how pieces become members.

use super::table::{Entry, Metadata, Table};
use super::trace::branch;
use super::{Result, must};

#[derive(Clone)]
pub struct Member {
    pub metadata: Metadata,
    pub content: Vec<u8>,
    /// How many tables come before its first entry, and how many entries of the next.
    pub start: (u64, u64),
}

#[derive(Default)]
pub struct Members {
    /// The members and the removals, with streams not yet joined.
    pub parts: Vec<Member>,
    pub tables: u64,
    /// If the last table `continues`: its last entry, and that member's bytes so far.
    unfinished: Option<(Metadata, u64)>,
}

impl Members {
    /// Hands out the `content` of the block after `table`.
    pub fn add(&mut self, table: Table, mut content: &[u8]) -> Result<()> {
        let continued = self.unfinished.take();
        if let Some((metadata, so_far)) = &continued {
            let first = &table.entries[0];
            must(first.metadata == *metadata, "a member goes on with the same columns")?;
            must(first.length != 0, "a member goes on with some bytes")?;
            must(table.first_offset == *so_far, "first_offset is the member's bytes so far")?;
        } else {
            must(table.first_offset == 0, "first_offset is 0 unless a member goes on")?;
        }
        if branch("a table continues", table.continues) {
            let last = table.entries.last().unwrap();
            must(last.length != 0, "a member that continues has some bytes")?;
            let earlier = if table.entries.len() == 1 { table.first_offset } else { 0 };
            self.unfinished = Some((last.metadata.clone(), earlier + last.length));
        }

        for (i, Entry { metadata, length }) in (0..).zip(table.entries) {
            if i > 0 || continued.is_none() {
                self.parts.push(Member { metadata, content: Vec::new(), start: (self.tables, i) });
            }
            let piece = content.split_off(..length as usize).unwrap();
            self.parts.last_mut().unwrap().content.extend(piece);
        }
        self.tables += 1;
        Ok(())
    }

    pub fn end_archive(&self) -> Result<()> {
        must(self.unfinished.is_none(), "another table follows one that continues")
    }
}
