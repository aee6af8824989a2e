//! The rules that many grammars have in common, as one grammar that they can all inherit from.
//!
//! Grammars that are built apart find much the same vocabulary. A *word* is a rule's expansion,
//! known by a hash that follows from the hashes of its children. Two words may share a hash, so the
//! caller compares the CRC of a grammar that [`Base::adopt`] has rewritten.

use hashbrown::HashTable;

use super::algorithm::Algorithm;
use super::rules::{Body, Rules};
use super::tidy;
use crate::error::Result;
use crate::grammar::{BYTES, Draft, Grammar, Rule, Step, Symbol, Walk};

/// Longer expansions are no words.
const MAX_LEN: usize = 1023;

/// A word is looked for in up to this many symbols in a row.
const MAX_SPAN: usize = 4;

const RADIX: u64 = 0x9e37_79b9_7f4a_7c15;

static POWERS: [u64; MAX_LEN + 1] = {
    let (mut powers, mut len) = ([1u64; MAX_LEN + 1], 1);
    while len <= MAX_LEN {
        powers[len] = powers[len - 1].wrapping_mul(RADIX);
        len += 1;
    }
    powers
};

/// A polynomial hash of an expansion, above its length in the lowest ten bits. Zero is no word.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Word(u64);

impl Word {
    const NONE: Self = Self(0);

    fn of_byte(byte: u8) -> Self {
        Self((u64::from(byte) + 1) << 10 | 1)
    }

    fn len(self) -> usize {
        self.0 as usize & MAX_LEN
    }

    #[inline]
    fn then(self, next: Self) -> Self {
        if self == Self::NONE || next == Self::NONE || self.len() + next.len() > MAX_LEN {
            return Self::NONE;
        }
        let hash = (self.0 - self.len() as u64).wrapping_mul(POWERS[next.len()]);
        Self(hash.wrapping_add(next.0) + self.len() as u64)
    }

    #[inline]
    fn spread(self) -> u64 {
        (self.0 ^ self.0 >> 29).wrapping_mul(RADIX).rotate_left(26)
    }
}

/// A grammar, with the word of each of its symbols.
pub(crate) struct Words<'a> {
    grammar: &'a Grammar,
    words: Vec<Word>,
}

impl<'a> Words<'a> {
    pub(crate) fn of(grammar: &'a Grammar) -> Self {
        let mut words: Vec<_> = (0..=u8::MAX).map(Word::of_byte).collect();
        for (symbol, rule) in grammar.rules() {
            let word = match rule {
                _ if grammar.len_of(symbol) > MAX_LEN as u64 => None,
                Rule::Sequence(children) => {
                    children.iter().map(|child| words[child.index()]).reduce(Word::then)
                }
                Rule::Run { symbol, count } => {
                    std::iter::repeat_n(words[symbol.index()], count as usize).reduce(Word::then)
                }
                Rule::Literal(_) => None,
            };
            words.push(word.unwrap_or_default());
        }
        Self { grammar, words }
    }

    pub(crate) fn grammar(&self) -> &Grammar {
        self.grammar
    }
}

/// A word, and the grammars that have it.
#[derive(Clone, Copy)]
struct Census {
    word: Word,
    grammars: u32,
    /// The last grammar that has it, and its symbol there.
    owner: (u32, Symbol),
}

/// Words by their hashes.
#[derive(Default)]
struct Lexicon {
    symbols: HashTable<(Word, Symbol)>,
}

impl Lexicon {
    #[inline]
    fn find(&self, word: Word) -> Option<Symbol> {
        self.symbols.find(word.spread(), |entry| entry.0 == word).map(|entry| entry.1)
    }

    /// Respells `body`, each symbol with its word, in as few symbols as the lexicon allows.
    /// `rename` turns a symbol of the lexicon into one of `out`.
    fn respell(&self, body: &[(u32, Word)], rename: impl Fn(Symbol) -> u32, out: &mut Vec<u32>) {
        // For the rest from each place on: how many symbols it takes, the first, and its span.
        let mut best = vec![(0u32, 0u32, 0u32); body.len() + 1];
        for (at, &(symbol, mut word)) in body.iter().enumerate().rev() {
            best[at] = (best[at + 1].0 + 1, symbol, 1);
            for (span, next) in (2..=MAX_SPAN).zip(&body[at + 1..]) {
                word = word.then(next.1);
                let cost = best[at + span].0 + 1;
                if cost < best[at].0
                    && let Some(found) = self.find(word)
                {
                    best[at] = (cost, rename(found), span as u32);
                }
            }
        }
        let mut at = 0;
        while at < body.len() {
            out.push(best[at].1);
            at += best[at].2 as usize;
        }
    }
}

/// The words that most grammars share.
pub(crate) struct Base {
    lexicon: Lexicon,
}

impl Base {
    /// The base of `all`, with a grammar of about `budget` symbols at most. Its text is each of
    /// its words that is part of no other. There is none if the grammars share too little.
    pub(crate) fn find(all: &[Words<'_>], budget: u64) -> Result<Option<(Self, Grammar)>> {
        let mut chosen = choose(all, budget);
        if chosen.is_empty() {
            return Ok(None);
        }
        chosen.sort_unstable_by_key(|it| (it.word.len(), it.word.0));

        let (mut lexicon, mut draft) =
            (Lexicon::default(), Draft::new(Default::default(), Draft::UNBOUNDED));
        let mut is_part = vec![false; BYTES + chosen.len()];
        let (mut body, mut ids, mut stack) = (Vec::new(), Vec::new(), Vec::new());
        for &Census { word, owner: (owner, rule), .. } in &chosen {
            let Words { grammar, words } = &all[owner as usize];
            let known = |it: Symbol| {
                it.as_byte().map(Symbol::from).or_else(|| lexicon.find(words[it.index()]))
            };
            let run = match grammar.body(rule) {
                Rule::Run { symbol, count } => known(symbol).zip(Some(count)),
                _ => None,
            };
            ids.clear();
            let symbol = if let Some((child, count)) = run {
                ids.push(child.id());
                draft.run(child, count)?
            } else {
                body.clear();
                stack.push(rule);
                while let Some(next) = stack.pop() {
                    match known(next) {
                        Some(symbol) => body.push((symbol.id(), words[next.index()])),
                        None => match grammar.body(next) {
                            Rule::Run { symbol, count } => {
                                stack.extend(std::iter::repeat_n(symbol, count as usize))
                            }
                            _ => stack.extend(grammar.children(next).iter().rev()),
                        },
                    }
                }
                lexicon.respell(&body, Symbol::id, &mut ids);
                draft.sequence(&ids.iter().copied().map(Symbol).collect::<Vec<_>>())?
            };
            ids.iter().for_each(|&id| is_part[id as usize] = true);
            lexicon.symbols.insert_unique(word.spread(), (word, symbol), |entry| entry.0.spread());
        }

        let mut start: Vec<_> = (BYTES..is_part.len()).filter(|&id| !is_part[id]).collect();
        start.sort_by_key(|&id| chosen[id - BYTES].grammars);
        let start: Vec<_> = start.into_iter().map(|id| Symbol(id as u32)).collect();
        let (grammar, renumbered) = in_post_order(&draft.finish(&start)?)?;
        lexicon.symbols.iter_mut().for_each(|(_, symbol)| *symbol = renumbered[symbol.index()]);
        Ok(Some((Self { lexicon }, grammar)))
    }

    /// The same text as `own`, in a grammar that inherits the rules of `parent`, the base's grammar.
    pub(crate) fn adopt(
        &self,
        parent: &Grammar,
        own: &Words<'_>,
        algorithm: Algorithm,
    ) -> Result<Grammar> {
        let Words { grammar, words } = own;
        let mut draft = Draft::new(grammar.literals().clone(), Draft::UNBOUNDED);
        draft.inherit(parent);
        let inherited = |symbol: Symbol| symbol.id() + grammar.literals().len() as u32;

        let mut rules = Rules::new(draft.symbol_count() as u32);
        let mut names: Vec<u32> = (0..grammar.terminal_count() as u32).collect();
        let (mut body, mut ids) = (Vec::new(), Vec::new());
        for symbol in (grammar.terminal_count() as u32..=grammar.root().id()).map(Symbol) {
            let shared = words.get(symbol.index()).and_then(|&word| self.lexicon.find(word));
            let name = match (shared, grammar.body(symbol)) {
                (Some(shared), _) => inherited(shared),
                (_, Rule::Run { symbol, count }) => {
                    rules.push(Body::Run(names[symbol.index()], count as u32))
                }
                _ => {
                    body.clear();
                    body.extend(
                        grammar
                            .children(symbol)
                            .iter()
                            .map(|it| (names[it.index()], words[it.index()])),
                    );
                    ids.clear();
                    self.lexicon.respell(&body, inherited, &mut ids);
                    rules.push(Body::Sequence(&ids))
                }
            };
            names.push(name);
        }
        let root = rules.next_id() - 1;
        tidy::grammar(&rules, root..root + 1, draft, algorithm, 1)
    }
}

/// The words that most of the grammars have, as far as the `budget` goes.
fn choose(all: &[Words<'_>], budget: u64) -> Vec<Census> {
    let mut census =
        HashTable::<Census>::with_capacity(all.iter().map(|it| it.words.len()).sum::<usize>() / 2);
    for (index, Words { words, .. }) in (0..).zip(all) {
        for (id, &word) in (0..).zip(words).skip(BYTES).filter(|(_, word)| **word != Word::NONE) {
            let (owner, is_same) = ((index, Symbol(id)), |it: &Census| it.word == word);
            let entry = census.entry(word.spread(), is_same, |it| it.word.spread());
            let entry = entry.or_insert(Census { word, grammars: 1, owner }).into_mut();
            if entry.owner.0 != index {
                (entry.grammars, entry.owner) = (entry.grammars + 1, owner);
            }
        }
    }
    let mut shared: Vec<_> = census.into_iter().filter(|it| it.grammars > 1).collect();
    shared.sort_unstable_by_key(|it| (std::cmp::Reverse(it.grammars), it.word.len(), it.word.0));
    let mut size = 0;
    let fits = |it: &Census| {
        size += all[it.owner.0 as usize].grammar.children(it.owner.1).len() as u64;
        size <= budget
    };
    shared.into_iter().take_while(fits).collect()
}

/// `grammar` with its rules numbered as a decoder will have them, and the new name of each symbol.
fn in_post_order(grammar: &Grammar) -> Result<(Grammar, Vec<Symbol>)> {
    let mut names: Vec<_> = (0..grammar.root().id()).map(Symbol).collect();
    let mut draft = Draft::new(Default::default(), Draft::UNBOUNDED);
    let renamed = |symbols: &[Symbol], names: &[Symbol]| -> Vec<Symbol> {
        symbols.iter().map(|symbol| names[symbol.index()]).collect()
    };
    for step in Walk::new(grammar) {
        if let Step::Close(rule) = step {
            names[rule.index()] = match grammar.body(rule) {
                Rule::Run { symbol, count } => draft.run(names[symbol.index()], count)?,
                _ => draft.sequence(&renamed(grammar.children(rule), &names))?,
            };
        }
    }
    Ok((draft.finish(&renamed(grammar.start(), &names))?, names))
}
