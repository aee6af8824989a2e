//! No part of the spec: the generator tells the models of `landmark-mix` which values they read, and
//! gets the steps that it has to write for them.

use super::coded::Coded;
use super::grammar::Grammar;
use super::landmark::{self, Mix};

/// The `start`, the `width` and the precision of a step.
pub type Step = (u64, u64, u32);

pub struct Dictation {
    values: std::vec::IntoIter<u8>,
    items: Vec<Vec<Step>>,
}

impl Dictation {
    pub fn begin_item(&mut self) {
        self.items.push(Vec::new());
    }

    pub fn value(&mut self) -> usize {
        self.values.next().expect("each step has a value").into()
    }

    pub fn step(&mut self, step: Step) {
        self.items.last_mut().unwrap().push(step);
    }
}

/// The steps of each item of a grammar without literals, whose steps have these `values`.
pub fn dictate(values: Vec<u8>, rules: u64, grammar_size: u64) -> Vec<Vec<Step>> {
    let mut coded = Coded::new(&[]);
    coded.dictation = Some(Dictation { values: values.into_iter(), items: Vec::new() });
    landmark::walk::<Mix>(&mut coded, &mut Grammar::new(&[], rules, grammar_size)).unwrap();
    let Dictation { values, items } = coded.dictation.unwrap();
    assert_eq!(values.len(), 0, "each value has a step");
    items
}
