//! Each way of searching, against a plain search of the original bytes, one line at a time.

use std::io::Write;
use std::sync::Arc;

use fastrand::Rng;
use regex::bytes::{Regex, RegexBuilder};

use super::*;
use crate::grammar::{Content, Draft, Folds, Grammar, Literals, Symbol};
use crate::testing::random_content;
use crate::{Algorithm, ErrorKind, Level, Member, ReadOptions, WriteOptions, Writer};

type Found = Vec<(u64, Vec<u8>)>;

/// Only scanning, only the grammar, the grammar until its fuel runs out, and the searcher's choice.
fn budgets(rng: &mut Rng) -> [Option<Budget>; 4] {
    let [scan, grammar, both] = [0, u64::MAX, 1 << rng.u32(4..12)].map(Budget::Visits).map(Some);
    [scan, grammar, both, None]
}

struct Query {
    pattern: String,
    options: SearchOptions,
    plain: Regex,
    invert: bool,
}

impl Query {
    fn new(pattern: &str, [ignore_case, word, invert]: [bool; 3]) -> Self {
        let whole = if word { format!(r"(^|\W)({pattern})(\W|$)") } else { pattern.to_owned() };
        let regex = RegexBuilder::new(&whole).unicode(false).case_insensitive(ignore_case).build();
        let options = SearchOptions::new().ignore_case(ignore_case).word(word).invert(invert);
        Self { pattern: pattern.into(), options, plain: regex.unwrap(), invert }
    }

    fn random(rng: &mut Rng) -> Self {
        fn expression(rng: &mut Rng, depth: u32) -> String {
            let atoms =
                r"a b c A ab abc cab bbbb . [^a] [a-c] \s \w \W \r \n ^ $ \b \B (?s:.) [\x80-\xff]";
            let atoms: Vec<_> = atoms.split(' ').collect();
            let part = |rng: &mut Rng| expression(rng, depth - 1);
            match if depth == 0 { 0 } else { rng.u8(..8) } {
                0 => rng.choice(atoms).unwrap().to_owned(),
                1 => format!("({}|{})", part(rng), part(rng)),
                2 | 3 => {
                    format!("({}){}", part(rng), ["*", "+", "?", "{3}", "{2,7}"][rng.usize(..5)])
                }
                _ => part(rng) + &part(rng),
            }
        }
        let depth = rng.u32(..4);
        let pattern = if rng.u8(..30) == 0 { String::new() } else { expression(rng, depth) };
        let pattern = if rng.u8(..5) == 0 { format!("^.?{pattern}") } else { pattern };
        Self::new(&pattern, [(); 3].map(|()| rng.u8(..4) == 0))
    }

    fn expected(&self, text: &[u8]) -> Found {
        let lines = text.split_inclusive(|&byte| byte == b'\n');
        let lines = (1..).zip(lines.map(|line| line.strip_suffix(b"\n").unwrap_or(line)));
        lines
            .filter(|(_, line)| self.plain.is_match(line) != self.invert)
            .map(|(at, line)| (at, line.to_vec()))
            .collect()
    }

    fn searcher(&self, budget: Option<Budget>) -> Searcher {
        Searcher { budget, ..Searcher::new(&self.pattern, &self.options).unwrap() }
    }
}

/// Joins the parts of lines, and breaks off after `max` lines.
fn collect(found: &mut Found, max: usize) -> impl FnMut(Line<'_>) -> ControlFlow<()> {
    move |line| {
        if line.is_first_part() {
            found.push((line.number(), Vec::new()));
        }
        found.last_mut().unwrap().1.extend(line.bytes());
        let is_done = line.is_last_part() && found.len() == max;
        if is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

fn archive_of(files: &[Vec<u8>], options: &WriteOptions) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), &options.clone().threads(1)).unwrap();
    for (index, bytes) in files.iter().enumerate() {
        writer.start(Member::file(index.to_string())).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap()
}

fn assert_agrees(archive: &[u8], files: &[Vec<u8>], query: &Query, rng: &mut Rng) {
    let expected: Vec<_> = files.iter().map(|file| query.expected(file)).collect();
    for budget in budgets(rng) {
        let mut searcher = query.searcher(budget);
        let context = format!("{:?} {:?} {budget:?}", query.pattern, query.options);
        for counts in [false, true] {
            let mut reader = Reader::new(archive, &ReadOptions::new().threads(1));
            for expected in &expected {
                let max = if rng.u8(..4) == 0 { rng.usize(1..20) } else { usize::MAX };
                let (expected, mut found) = (&expected[..expected.len().min(max)], Found::new());
                reader.next_member().unwrap().unwrap();
                let count = if counts {
                    searcher.count(&mut reader, max as u64)
                } else {
                    searcher.for_each_line(&mut reader, collect(&mut found, max))
                };
                assert_eq!(count.unwrap(), expected.len() as u64, "{context}");
                assert!(counts || found == expected, "{context}");
            }
        }
    }
}

/// Text that repeats, with runs, empty lines, CRLF, wrapped lines and noise.
fn random_text(rng: &mut Rng, len: usize) -> Vec<u8> {
    let letter = |rng: &mut Rng| b"aaabbbccA _-\r\n\n\xe9"[rng.usize(..16)];
    let mut text = Vec::new();
    while text.len() < len {
        match rng.u8(..60) {
            0 => {
                let (width, end) = (rng.usize(40..80), ["\n", "\r\n"][rng.usize(..2)]);
                for _ in 0..rng.usize(..80) {
                    text.extend((0..width).map(|_| b"abc"[rng.usize(..3)]).chain(end.bytes()));
                }
            }
            1 => text.extend((0..rng.usize(..len / 4 + 1)).map(|_| rng.u8(..))),
            2..20 => text.extend((0..rng.usize(..30)).map(|_| letter(rng))),
            20..30 => {
                let period: Vec<_> = (0..rng.usize(1..5)).map(|_| letter(rng)).collect();
                text.extend(period.repeat(rng.usize(..50)));
            }
            _ => {
                let from = rng.usize(..=text.len());
                text.extend_from_within(from..rng.usize(from..=text.len()));
            }
        }
    }
    text
}

#[test]
fn every_strategy_finds_the_lines_of_a_plain_search() {
    let mut folded = 0;
    for seed in 0..120 {
        let mut rng = Rng::with_seed(seed);
        let len = 1 << rng.u32(3..16);
        let mut text = random_text(&mut rng, len);
        let mut cut = || text.split_off(rng.usize(..=text.len()));
        let mut files: Vec<_> = (0..seed % 6).map(|_| cut()).collect();
        files.extend([vec![], text]);
        let mut options = WriteOptions::new().level(Level::Fast).exact(rng.u8(..4) == 0);
        options = options.algorithm(*rng.choice(Algorithm::ALL).unwrap());
        if rng.bool() {
            options = options.block_size(1 + len as u64 / rng.u64(1..20));
        }
        let archive = archive_of(&files, &options);
        let opened = crate::Archive::new(&archive[..], &ReadOptions::new()).unwrap();
        folded += opened.blocks().iter().filter(|block| block.is_folded()).count();
        for _ in 0..6 {
            assert_agrees(&archive, &files, &Query::random(&mut rng), &mut rng);
        }
    }
    assert!(folded > 0, "no input was folded");
}

#[test]
fn every_strategy_gives_the_offsets_and_the_context_of_a_plain_search() {
    for seed in 0..80 {
        let mut rng = Rng::with_seed(seed);
        let len = 1 << rng.u32(3..14);
        let text = random_text(&mut rng, len);
        let options = WriteOptions::new().level(Level::Fast);
        let options = options.block_size(1 + text.len() as u64 / rng.u64(1..30));
        let archive = archive_of(std::slice::from_ref(&text), &options);
        let mut query = Query::random(&mut rng);
        let [before, after] = [(); 2].map(|()| rng.choice([0, 1, 2, 5, 90, u64::MAX]).unwrap());
        query.options = query.options.context(before, after);

        let selected: Vec<_> = query.expected(&text).into_iter().map(|line| line.0).collect();
        let (mut expected, mut offset) = (Vec::new(), 0);
        for (number, line) in (1u64..).zip(text.split_inclusive(|&byte| byte == b'\n')) {
            let near = number.saturating_sub(after)..=number.saturating_add(before);
            if selected.iter().any(|other| near.contains(other)) {
                let bytes = line.strip_suffix(b"\n").unwrap_or(line).to_vec();
                expected.push((number, offset, selected.contains(&number), bytes));
            }
            offset += line.len() as u64;
        }
        for budget in budgets(&mut rng) {
            let mut reader = Reader::new(&archive[..], &ReadOptions::new().threads(1));
            reader.next_member().unwrap();
            let (most, mut found) = (rng.usize(1..=2 * expected.len() + 1), Vec::new());
            let take = |line: Line<'_>| {
                found.push((
                    line.number(),
                    line.offset(),
                    line.is_selected(),
                    line.bytes().to_vec(),
                ));
                if found.len() == most { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            };
            query.searcher(budget).for_each_line(&mut reader, take).unwrap();
            assert!(found == expected[..most.min(expected.len())], "{seed} {budget:?}");
        }
    }
}

#[test]
fn many_fixed_strings_select_what_the_few_of_them_that_occur_select() {
    let absent: String = (0..1000).map(|index| format!("\nzzz{index}")).collect();
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let files = [random_text(&mut rng, 5000)];
        let archive = archive_of(&files, &WriteOptions::new().level(Level::Fast).block_size(3000));
        let words = ["a", "ab", "bab", "A_", "-", "c-", " b", "a b", "\r", "ccc", ""];
        let few = rng.choose_multiple(words, 1 + seed as usize % 3);
        let mut query = Query::new(&few.join("|"), [(); 3].map(|()| rng.bool()));
        query.pattern = few.join("\n") + &absent;
        assert_agrees(&archive, &files, &query, &mut rng);
    }
}

/// Searches ranges of one block as members, in order.
fn search_ranges(
    searcher: &mut Searcher,
    content: &Arc<Content>,
    cuts: &[u64],
    max: Option<usize>,
) -> Vec<(u64, Found)> {
    let Searcher { pattern, automaton, budget, options, .. } = searcher;
    let budget = budget.unwrap_or(Budget::Like { wanted: content.len(), memory: u64::MAX });
    let mut block = Block::new(content.clone(), pattern, automaton, budget);
    let search = |range: &[u64]| {
        let mut found = Found::new();
        let mut sink = collect(&mut found, max.unwrap_or(0));
        let outlet = max.map(|_| Outlet::new(&mut sink, pattern, options));
        let mut hunt = Hunt::new(pattern, automaton, outlet, u64::MAX);
        hunt.search(&mut block, range[0]..range[1], u64::MAX).unwrap();
        let count = hunt.finish();
        drop(sink);
        (count, found)
    };
    cuts.windows(2).map(search).collect()
}

#[test]
fn any_range_of_any_grammar_with_literals_and_folds_is_searched_alike() {
    for seed in 0..150 {
        let ((content, text), mut rng) = (random_content(seed, 3000), Rng::with_seed(seed));
        let mut cuts: Vec<_> = (0..rng.usize(2..9)).map(|_| rng.u64(..=content.len())).collect();
        cuts.sort_unstable();
        let content = Arc::new(content);
        let byte = |rng: &mut Rng| format!(r"\x{:02x}", rng.choice(&text).unwrap_or(&0));
        let (a, b) = (byte(&mut rng), byte(&mut rng));
        let pattern = [format!("{a}.?{b}"), format!("^[^{a}]*{b}"), format!("{a}(...)*$")];
        let query = Query::new(&pattern[rng.usize(..3)], [false, false, rng.bool()]);
        let expected =
            cuts.windows(2).map(|it| query.expected(&text[it[0] as usize..it[1] as usize]));
        let expected: Vec<_> = expected.map(|found| (found.len() as u64, found)).collect();
        for budget in budgets(&mut rng) {
            let mut searcher = query.searcher(budget);
            assert!(search_ranges(&mut searcher, &content, &cuts, Some(0)) == expected, "{seed}");
            let counts = search_ranges(&mut searcher, &content, &cuts, None);
            assert!(counts.iter().map(|it| it.0).eq(expected.iter().map(|it| it.0)), "{seed}");
        }
    }
}

fn whole(grammar: Grammar, pattern: &str, max: Option<usize>) -> (u64, Found) {
    let cuts = [0, grammar.len()];
    let content = Arc::new(Content::new(grammar, Folds::default()).unwrap());
    let mut searcher = Searcher::new(pattern, &SearchOptions::new()).unwrap();
    search_ranges(&mut searcher, &content, &cuts, max).remove(0)
}

#[test]
fn a_terabyte_is_searched_in_the_time_of_its_grammar() {
    let [a, b, newline] = b"ab\n".map(Symbol::from);
    // 2^38 lines of ab, a line of 7 * 2^35 letters, and a line of b.
    let grammar = || {
        let mut draft = Draft::new(Literals::default(), 100);
        let line = draft.sequence(&[a, b, newline]).unwrap();
        let (lines, long) = (draft.run(line, 1 << 38).unwrap(), draft.run(a, 7 << 35).unwrap());
        draft.finish(&[lines, long, newline, b]).unwrap()
    };
    for (pattern, count) in [("b$", (1 << 38) + 1), ("^(a{7})+$", 1), ("^(a{3})+$", 0), ("ba", 0)] {
        assert_eq!(whole(grammar(), pattern, None).0, count, "{pattern}");
    }
    assert_eq!(whole(grammar(), "^b", Some(0)).1, [((1 << 38) + 2, b"b".to_vec())]);
    assert_eq!(whole(grammar(), "a", Some(1)).1, [(1, b"ab".to_vec())]);
}

#[test]
fn rules_may_nest_a_million_deep() {
    let mut draft = Draft::new(Literals::default(), Draft::UNBOUNDED);
    let nest = |below, _| draft.sequence(&[below, b'a'.into()]).unwrap();
    let deep = (0..1_000_000).fold(b'\n'.into(), nest);
    let top = draft.run(deep, 1000).unwrap();
    assert_eq!(whole(draft.finish(&[top]).unwrap(), "^(aa)+$", None).0, 1000);
}

#[test]
fn a_pattern_whose_automaton_outgrows_its_memory_is_still_right() {
    let mut rng = Rng::with_seed(1);
    let mut line = |len| (0..len).map(|_| b"ab"[rng.usize(..2)]).chain([b'\n']).collect::<Vec<_>>();
    let files = [[line(150_000), line(30), line(31), line(50), line(22)].concat().repeat(2)];
    let archive = archive_of(&files, &WriteOptions::new().level(Level::Fast).block_size(200_000));
    assert_agrees(&archive, &files, &Query::new("a[ab]{20}$", [false; 3]), &mut rng);
}

#[test]
fn a_long_line_comes_in_parts_and_is_refused_only_if_its_blocks_exceed_the_memory() {
    let mut rng = Rng::with_seed(2);
    let mut text: Vec<_> = (0..6 << 20).map(|_| rng.u8(b' '..)).collect();
    text.extend(b"needle\nneedle");
    let options = WriteOptions::new().encoder(crate::Encoder::Stored).block_size(400_000);
    let files = [text];
    let (archive, query) = (archive_of(&files, &options), Query::new("needle$", [false; 3]));
    assert_agrees(&archive, &files, &query, &mut rng);

    let reader = || {
        let mut reader = Reader::new(&archive[..], &ReadOptions::new().memory(3 << 20));
        reader.next_member().unwrap();
        reader
    };
    let mut searcher = query.searcher(None);
    assert_eq!(searcher.count(&mut reader(), u64::MAX).unwrap(), 2);
    let shown = searcher.for_each_line(&mut reader(), |_| ControlFlow::Continue(()));
    assert_eq!(shown.unwrap_err().kind(), ErrorKind::Limit);
}
