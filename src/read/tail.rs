//! Whether one entry is more of the member of the entry before it.

use crate::container::Member;
use crate::container::table::Row;

/// An entry whose member may go on.
pub(super) struct Tail {
    pub member: Member,
    /// The `first_offset` of the next table, if the member must go on.
    continues_at: Option<u64>,
}

impl Tail {
    pub(super) fn of(row: Row<'_>) -> Option<Self> {
        let continues_at = row.continues.then_some(row.offset + row.piece.length);
        (row.continues || row.piece.member.is_stream())
            .then(|| Self { member: row.piece.member.clone(), continues_at })
    }

    pub(super) fn must_go_on(&self) -> bool {
        self.continues_at.is_some()
    }

    pub(super) fn goes_on_in(&self, row: Row<'_>) -> bool {
        let member = &row.piece.member;
        match self.continues_at {
            Some(expected) => row.offset == expected && *member == self.member,
            None => row.offset == 0 && member.is_stream() && member.path() == self.member.path(),
        }
    }
}
