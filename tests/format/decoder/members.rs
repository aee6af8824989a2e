//! "Members that span blocks" and "Streams": how pieces become members.

use super::table::{Entry, Metadata, Table};
use super::trace::branch;
use super::{Result, must};

#[derive(Debug, PartialEq, Eq)]
pub struct Member {
    pub metadata: Metadata,
    pub content: Vec<u8>,
}

#[derive(Default)]
pub struct Members {
    pub list: Vec<Member>,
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

        for (i, Entry { metadata, length }) in table.entries.into_iter().enumerate() {
            let goes_on = i == 0 && continued.is_some();
            if !goes_on && !branch("streams join", self.joins(&metadata)) {
                self.list.push(Member { metadata, content: Vec::new() });
            }
            let piece = content.split_off(..length as usize).unwrap();
            self.list.last_mut().unwrap().content.extend(piece);
        }
        Ok(())
    }

    fn joins(&self, next: &Metadata) -> bool {
        let last = self.list.last().map(|member| &member.metadata);
        next.stream && last.is_some_and(|last| last.stream && last.path == next.path)
    }

    pub fn end_archive(&self) -> Result<()> {
        must(self.unfinished.is_none(), "another table follows one that continues")
    }
}
