//! No part of the spec: the generator tells the models of `landmark-mix` which values they read, and
//! gets the steps that it has to write for them.

use fastrand::Rng;

use super::coded::Coded;
use super::grammar::Grammar;
use super::landmark::{Mix, Walk};

/// The `start`, the `width` and the precision of a step.
pub type Step = (u64, u64, u32);

pub struct Dictation {
    values: std::vec::IntoIter<u8>,
    /// Gives bits when the values have run out.
    chance: Option<Rng>,
    pub items: Vec<Vec<Step>>,
}

impl Dictation {
    pub fn new(values: Vec<u8>, chance: Option<Rng>) -> Self {
        Dictation { values: values.into_iter(), chance, items: Vec::new() }
    }

    /// Drops the values that are left, for these.
    pub fn replace(&mut self, values: Vec<u8>) {
        self.values = values.into_iter();
    }

    pub fn begin_item(&mut self) {
        self.items.push(Vec::new());
    }

    pub fn value(&mut self) -> usize {
        let by_chance = || self.chance.as_mut().map(|rng| rng.u8(..2));
        self.values.next().or_else(by_chance).expect("each step has a value").into()
    }

    pub fn step(&mut self, step: Step) {
        self.items.last_mut().unwrap().push(step);
    }
}

/// The steps of each item of a grammar without literals, whose steps have these `values`.
pub fn dictate(values: Vec<u8>, rules: u64, grammar_size: u64) -> Vec<Vec<Step>> {
    let mut coded = Coded::new(&[]);
    coded.dictation = Some(Dictation::new(values, None));
    let mut grammar = Grammar::default();
    grammar.begin(&[], rules, grammar_size);
    Walk::<Mix>::new(grammar_size).tokens(&mut coded, &mut grammar).unwrap();
    let Dictation { values, items, .. } = coded.dictation.unwrap();
    assert_eq!(values.len(), 0, "each value has a step");
    items
}
