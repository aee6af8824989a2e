//! Paged tables, and indexes that do not match their pages.

use rpg_archive::Member;

use super::draft::{DEPTH, Draft, INDEX_SIZE, PAGED_TABLE, RUNS, SIZE, Shard, Spine, Target};
use super::{Faulty, Good};
use crate::forge::{BLOCK, stored, varints};

/// The files `b/2` of 1 byte, `b.c` of 2 and `b/1` of none. The first has a time.
const FIRST: &[u8] = b"\x10\0\0\0b/2\0\x01.c\0\x01/1\0\x01\x01\x01\x0a\0\x01\x02\0";
/// The folders `./a` and `a/`, whose paths are equal. The first has a time.
const SECOND: &[u8] = b"\x11\x01\0./a\0\0a/\0\x01\x01\x0e\0";

#[derive(Clone)]
struct Index {
    /// `entries`, `names_size`, `first_offset` and `continues`.
    head: [u64; 4],
    /// `entries`, `names_size`, `columns_size` and `size`, and the two paths as they are written.
    pages: Vec<([u64; 4], &'static [u8])>,
}

impl Index {
    fn sound() -> Self {
        let first = ([3, 9, FIRST.len() as u64, 3], &b"\0b/1\0\x01.c\0"[..]);
        let second = ([2, 5, SECOND.len() as u64, 0], &b"\0./a\0\0a/\0"[..]);
        Self { head: [5, 14, 0, 0], pages: vec![first, second] }
    }

    fn over(&self, spine: Spine) -> Spine {
        let pages = self.pages.iter().flat_map(|it| [&varints(&it.0), it.1].concat());
        let index: Vec<_> = varints(&self.head).into_iter().chain(pages).collect();
        Spine { index: index.clone(), ..spine }.with(INDEX_SIZE, index.len() as u64)
    }

    /// An archive of both pages and their block, with its table as `change` leaves it.
    fn draft(&self, change: impl FnOnce(Spine) -> Spine) -> (Draft, Target) {
        let mut draft = Draft::new();
        let pages = [FIRST, SECOND].map(|page| (draft.shard(&Shard::stored(page)), page));
        let table = draft.spine(PAGED_TABLE, &change(self.over(Spine::of_all(&pages))));
        draft.add(BLOCK, &stored(b"abc"));
        (draft, table)
    }
}

pub fn good() -> Vec<Good> {
    let at = |seconds| std::time::UNIX_EPOCH + std::time::Duration::from_secs(seconds);
    let members = [
        (Member::file("b/2").with_mtime(at(5)), &b"a"[..]),
        (Member::file("b.c"), b"bc"),
        (Member::file("b/1"), b""),
        (Member::dir("./a").with_mtime(at(7)), b""),
        (Member::dir("a/"), b""),
    ];
    let members = members.map(|(member, content)| (member.with_mode(1), content.to_vec()));
    let two_pages = Index::sound().draft(|it| it).0.end();

    // A second table, whose one page is a run in the first table.
    let (mut draft, table) = Index::sound().draft(|it| it);
    let index = Index { head: [2, 5, 0, 0], pages: Index::sound().pages.split_off(1) };
    let run = (1, FIRST.len() as i64, SECOND.len() as i64);
    draft.spine(PAGED_TABLE, &index.over(Spine::new(SECOND, &[table], &[run]).with(DEPTH, 2)));
    vec![
        ("pages".to_owned(), two_pages, members.to_vec()),
        ("pages.borrowed".to_owned(), draft.end(), [&members, &members[3..]].concat()),
    ]
}

pub fn bad() -> Faulty {
    let with = |change: fn(&mut Index)| {
        let mut index = Index::sound();
        change(&mut index);
        index.draft(|it| it).0.end()
    };
    // Moves 1 of a field from the first page to the second, so that the sum holds.
    let shifted = |field: usize| {
        let mut index = Index::sound();
        index.pages[0].0[field] -= 1;
        index.pages[1].0[field] += 1;
        index.draft(|it| it).0.end()
    };
    let too_large = |mut spine: Spine| {
        spine.runs.push((0, 0, (1 << 29) + 1 - spine.fields[SIZE] as i64));
        spine.with(RUNS, 3).with(SIZE, (1 << 29) + 1)
    };
    // The table alone, without its block.
    let unfollowed = || {
        let mut draft = Draft::new();
        let pages = [FIRST, SECOND].map(|page| (draft.shard(&Shard::stored(page)), page));
        let table = draft.spine(PAGED_TABLE, &Index::sound().over(Spine::of_all(&pages)));
        (draft, table)
    };
    let (mut misdescribed, table) = unfollowed();
    misdescribed.misdescribe(table);
    misdescribed.add(BLOCK, &stored(b"abc"));
    let (mut level, table) = Index::sound().draft(|it| it);
    level.file(&Spine::new(&FIRST[..3], &[table], &[(1, 0, 3)]));
    vec![
        ("no-block", unfollowed().0.end()),
        ("directory-of-another", misdescribed.end()),
        ("depth-of-source", level.end()),
        (
            "no-index",
            Index::sound()
                .draft(|it| Spine { index: Vec::new(), ..it }.with(INDEX_SIZE, 0))
                .0
                .end(),
        ),
        ("no-pages", with(|it| *it = Index { head: [0; 4], pages: Vec::new() })),
        ("entries-limit", with(|it| it.head[0] = (1 << 22) + 1)),
        ("names_size-limit", with(|it| it.head[1] = (1 << 28) + 1)),
        ("first_offset-limit", with(|it| it.head[2] = (1 << 63) + 1)),
        ("first_offset", with(|it| it.head[2] = 1)),
        ("continues-2", with(|it| it.head[3] = 2)),
        ("continues-folder", with(|it| it.head[3] = 1)),
        ("greatest-of-equals", with(|it| it.pages[1].1 = b"\0./a\0\x03\0")),
        ("size-limit", Index::sound().draft(too_large).0.end()),
        ("index_size", Index::sound().draft(|it| it.with(INDEX_SIZE, 1000)).0.end()),
        ("index-cut", with(|it| it.pages[1].1 = b"\0./a\0\0a/")),
        ("entries-0", with(|it| it.pages.push(([0; 4], b"\0a\0\0a\0")))),
        ("entries-sum", with(|it| it.head[0] += 1)),
        ("names_size-sum", with(|it| it.head[1] += 1)),
        ("columns_size-sum", with(|it| it.pages[1].0[2] += 1)),
        ("names_size", shifted(1)),
        ("columns_size", shifted(2)),
        ("size", shifted(3)),
        ("least", with(|it| it.pages[0].1 = b"\0b/2\0\x01.c\0")),
        ("greatest", with(|it| it.pages[0].1 = b"\0b/1\0\x022\0")),
        ("least-of-equals", with(|it| it.pages[1].1 = b"\0a/\0\x02\0")),
        ("shared", with(|it| it.pages[0].1 = b"\x01b/1\0\x01.c\0")),
    ]
}
