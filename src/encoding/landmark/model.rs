//! The state that both landmark encoders keep: the open rules, and a cursor over the places.
//!
//! Text that is new gets places of its own, one for each byte. A reference to a long rule takes the
//! cursor to where that rule ended, since a copy is likely to go on as the original did. A short
//! symbol moves it by its length, so a substitution keeps the alignment.

use super::facts::{Facts, GrowingHead, Head};
use super::places::Places;
use super::predictor::{Context, Kind, Predictor, Sizes};
use crate::encoding::adaptive::Number;
use crate::encoding::coder::Coder;
use crate::grammar::{BYTES, Literals, Symbol};
use crate::os::hints;

/// A rule of this length tells where in the text we are.
const LONG: u32 = 24;
/// A symbol of this length that looks like the bytes expected confirms the alignment.
const TELLING: u32 = 6;
/// After this many bytes without a confirmation, the text is taken to be new.
const PATIENCE: u32 = 96;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token {
    /// Opens a sequence rule.
    Open,
    /// Opens a run rule with this count. It closes after one child.
    Run(u64),
    Leaf(Symbol),
    /// Closes the open rule: in the end, the start rule.
    Close,
    /// From data that no encoder wrote.
    Invalid,
}

#[derive(Clone, Copy, Default)]
struct OpenRule {
    /// Of its children so far.
    head: GrowingHead,
    /// The place where it began.
    place: u32,
    /// As in [`Context`].
    position: u8,
    /// The count of a run, up to 256. Zero for a sequence.
    count: u16,
}

#[derive(Clone)]
pub(super) struct Model<P> {
    predictor: P,
    run_count: Number,
    facts: Vec<Facts>,
    terminals: usize,
    places: Places,
    open: OpenRule,
    parents: Vec<OpenRule>,

    cursor: u32,
    /// The bytes since the alignment was last confirmed. None while the text is new.
    doubt: Option<u32>,

    tail: u32,
    events: u32,
    distances: u32,
    last_len: u32,
}

impl<P: Predictor> Model<P> {
    pub(super) fn new(literals: &Literals, sizes: Sizes) -> Self {
        let terminals = BYTES + literals.len();
        let mut model = Self {
            predictor: P::new(sizes),
            run_count: Number::default(),
            facts: hints::table_with_capacity(terminals + sizes.rules),
            terminals,
            places: Places::new(sizes.bits(2, 25)),
            open: OpenRule { position: 5, ..OpenRule::default() },
            parents: Vec::new(),
            cursor: 0,
            doubt: None,
            tail: 0,
            events: 0,
            distances: 0,
            last_len: 0,
        };
        let bytes: [u8; BYTES] = std::array::from_fn(|byte| byte as u8);
        bytes.chunks(1).chain(literals.iter()).for_each(|text| model.define_terminal(text));
        model
    }

    /// Goes on from the end of one grammar with another, which has these literals and `rules`.
    pub(super) fn resume(&mut self, literals: &Literals, rules: usize) {
        hints::reserve(&mut self.facts, literals.len() + rules);
        literals.iter().for_each(|text| self.define_terminal(text));
    }

    fn define_terminal(&mut self, text: &[u8]) {
        let (symbol, end) = (self.next_rule(), self.cursor);
        self.facts.push(Facts { symbol, end, ..Facts::of_terminal(text) });
        self.predictor.define(&mut self.facts);
    }

    /// The symbol that the next rule to close will be.
    fn next_rule(&self) -> Symbol {
        Symbol(self.facts.len() as u32)
    }

    /// For an encoder: starts loading what two coming tokens will need, the `far` one first.
    #[inline(always)]
    pub(super) fn prefetch(&self, near: Token, far: Token) {
        let index = |token| if let Token::Leaf(symbol) = token { symbol.index() } else { 0 };
        hints::prefetch(&self.facts, index(far));
        if let Some(facts) = self.facts.get(index(near)) {
            self.predictor.prefetch(facts);
            self.places.prefetch(if facts.head.len() >= LONG { facts.end } else { self.cursor });
        }
    }

    /// Codes one token, and returns it.
    #[inline(always)]
    pub(super) fn code<C: Coder>(&mut self, coder: &mut C, token: Token) -> Token {
        if (self.open.count > 0) & (self.open.position > 0) {
            self.close();
            return Token::Close;
        }
        if !C::ENCODING {
            self.places.prefetch(self.cursor);
            self.places.prefetch_hit(self.cursor, &self.facts);
        }
        let context = Context {
            facts: &self.facts,
            places: &self.places,
            cursor: self.cursor,
            tail: self.tail,
            events: self.events,
            distances: self.distances,
            position: self.open.position.into(),
            last_len: self.last_len,
        };
        let (mut count, mut rank, mut symbol) = (2, 0, Symbol::default());
        let kind = match token {
            Token::Leaf(leaf) if C::ENCODING => {
                symbol = leaf;
                let found = context.landmarks().rank_of(leaf);
                rank = found.unwrap_or(0);
                self.predictor.choose(&context, leaf, found)
            }
            Token::Run(run) => {
                count = run;
                Kind::Run
            }
            Token::Open => Kind::Open,
            _ => Kind::Close,
        };

        let Some(kind) = self.predictor.kind(coder, &context, kind) else { return Token::Invalid };
        self.events = self.events << 3 | kind as u32;
        let leaf = match kind {
            Kind::Close => {
                self.close();
                return Token::Close;
            }
            Kind::Open => {
                self.begin(0);
                return Token::Open;
            }
            Kind::Run => {
                let count = self.run_count.code(coder, count - 2) + 2;
                self.begin(count.min(256) as u16);
                return Token::Run(count);
            }
            Kind::Hit => {
                let rank = self.predictor.rank(coder, &context, rank);
                let Some(symbol) = context.landmarks().get(rank) else { return Token::Invalid };
                self.places.promote(self.cursor, rank);
                self.facts[symbol.index()]
            }
            Kind::Echo | Kind::Miss => {
                let Some(&leaf) = self.predictor.symbol(coder, &context, kind, symbol) else {
                    return Token::Invalid;
                };
                self.places.add(self.cursor, leaf.symbol);
                leaf
            }
        };
        self.leaf(&leaf);
        self.predictor.refer::<C>(&mut self.facts, &leaf, kind);
        Token::Leaf(leaf.symbol)
    }

    #[inline(always)]
    fn begin(&mut self, count: u16) {
        let rule = OpenRule { place: self.cursor, count, ..OpenRule::default() };
        self.parents.push(std::mem::replace(&mut self.open, rule));
    }

    #[inline(always)]
    fn leaf(&mut self, facts: &Facts) {
        let Facts { head, end, symbol, .. } = *facts;
        let (known, wrong) =
            (head.known() as u32, head.differences(self.places.bytes(self.cursor)).count_ones());
        let distance =
            u32::from(wrong > 0) + u32::from(4 * wrong > known) + u32::from(2 * wrong > known);
        self.distances = self.distances << 2 | distance;
        self.tail = facts.after(self.tail);
        self.places.write(self.cursor, head);
        self.adopt(head);

        if head.len() >= LONG && symbol.index() >= self.terminals {
            (self.cursor, self.doubt) = (end, Some(0));
            return;
        }
        self.advance(head.len());
        let is_confirmed = (distance <= 1) & (head.len() >= TELLING);
        self.doubt = self.doubt.map(|doubt| if is_confirmed { 0 } else { doubt + head.len() });
        if self.doubt >= Some(PATIENCE) {
            (self.cursor, self.doubt) = (self.places.frontier, None);
        }
    }

    #[inline(always)]
    fn close(&mut self) {
        let Some(parent) = self.parents.pop() else { return };
        let OpenRule { head, place, count, .. } = std::mem::replace(&mut self.open, parent);
        let mut head = head.finish();
        if count > 0 {
            head = self.repeat(head, count.into());
        }
        let tail = self.tail & (u64::MAX >> (64 - 8 * head.len().clamp(1, 4))) as u32;
        self.places.add(place, self.next_rule());
        self.facts.push(Facts { head, tail, end: self.cursor, symbol: self.next_rule(), note: 0 });
        self.predictor.define(&mut self.facts);
        self.adopt(head);
    }

    /// Moves past the rest of a run whose first copy is done, and returns the run's head.
    fn repeat(&mut self, child: Head, count: u32) -> Head {
        let (bytes, known) = (child.to_array(), child.known());
        let head = Head::new(
            std::array::from_fn(|at| bytes[at % known.max(1)]),
            (child.len() * count) as usize,
        );
        if child.len() < 4 {
            let once = Facts::of_terminal(&bytes[..known]);
            self.tail = (1..count.min(4)).fold(self.tail, |tail, _| once.after(tail));
        }
        self.advance(head.len() - child.len());
        head
    }

    /// Adds a child to the open rule.
    #[inline(always)]
    fn adopt(&mut self, child: Head) {
        self.open.head.push(child);
        self.open.position += u8::from(self.open.position < 4);
        self.last_len = child.len();
    }

    #[inline(always)]
    fn advance(&mut self, len: u32) {
        self.cursor = self.cursor.wrapping_add(len);
        self.places.frontier = self.places.frontier.max(self.cursor);
    }
}
