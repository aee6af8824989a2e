//! The exact RePair family, in expected linear time: Algorithm 1 of the paper and its relatives.
//!
//! Each step takes a most frequent pair, grows it into its maximal repeat if the algorithm says
//! so, and replaces it. The frequency of `xx` is counted without overlap: a run of k gives ⌊k/2⌋.

mod pairs;
mod queue;
mod repeats;
#[cfg(test)]
mod replay;
mod text;

use super::Algorithm;
use super::pair_map::{AHEAD, PairMap};
use super::rules::{Body, Rules, SEPARATOR};
use crate::os::hints;
use pairs::Pairs;
use queue::Queue;
use text::{Text, UNLABELLED};

/// Adds to `rules` until no pair of the `len` `symbols` repeats, and returns what is left of them.
pub(super) fn run(
    len: usize,
    symbols: impl IntoIterator<Item = u32>,
    algorithm: Algorithm,
    rules: &mut Rules,
) -> Vec<u32> {
    let mut text = Text::new(len, symbols);
    let pairs = Pairs::new(&mut text, rules.next_id());
    let queue = Queue::new(text.cells.len());
    let (seen, body, cursors) = Default::default();
    let mut engine = Engine { algorithm, text, pairs, queue, rules, seen, body, cursors };
    engine.enqueue(UNLABELLED + 1);

    let mut sites = Vec::new();
    while engine.queue.descend() {
        engine.sort_waiting(0);
        while let Some(label) = engine.queue.pop() {
            engine.step(label, &mut sites);
        }
    }
    drop(engine.pairs);
    engine.text.into_symbols()
}

struct Engine<'a> {
    algorithm: Algorithm,
    text: Text,
    pairs: Pairs,
    queue: Queue,
    rules: &'a mut Rules,
    // Scratch space for one step.
    seen: PairMap,
    body: Vec<u32>,
    cursors: Vec<u32>,
}

impl Engine<'_> {
    /// Replaces a pair if it is as frequent as the queue believed, and files it again if not.
    fn step(&mut self, label: u32, sites: &mut Vec<u32>) {
        let level = self.queue.level();
        self.pairs.prefetch(&self.text, self.queue.waiting(), level);
        if self.pairs.count(label) < level {
            return self.queue.push(label, self.pairs.count(label));
        }
        self.pairs.find(&self.text, label, sites);
        let (left, right) =
            (self.text.symbol(sites[0]), self.text.symbol(self.text.next(sites[0])));
        if left == right {
            self.drop_overlaps(sites);
            if sites.len() < level as usize {
                return self.queue.push(label, sites.len() as u32);
            }
        }

        let len = if self.algorithm.makes_only_pairs() {
            2
        } else {
            let seed = if left == right { self.leave_runs(label, sites) } else { label };
            self.grow(seed, sites)
        };
        self.spell(sites[0], len);
        if len > 2 && self.body[0] == self.body[len - 1] {
            self.body.pop();
        }
        let first_new = self.pairs.next_label();
        let listed = if self.algorithm.makes_runs() && len == 2 && left == right {
            self.replace_runs(left, sites)
        } else {
            let rule = self.rules.push(Body::Sequence(&self.body));
            self.replace(sites, self.body.len(), rule)
        };
        if !listed {
            (*sites, self.cursors) = Default::default();
            self.text.compact();
            self.pairs.list_all(&self.text);
        }
        self.enqueue(first_new);
    }

    /// Keeps every other occurrence of `xx` in each run of x, from the left.
    fn drop_overlaps(&self, sites: &mut Vec<u32>) {
        let mut covered = 0;
        sites.retain(|&at| {
            let free = at != covered;
            if free {
                covered = self.text.next(at);
            }
            free
        });
    }

    /// If each `xx` ends its run, or does so when moved by one, and the same z follows them all,
    /// moves `sites` to the equally frequent `xz`. Returns the label of the pair at `sites`.
    fn leave_runs(&self, label: u32, sites: &mut [u32]) -> u32 {
        let last_x = |at: u32| {
            let second = self.text.next(at);
            if self.text.label(second) == label { self.text.next(second) } else { second }
        };
        let exit = self.text.label(last_x(sites[0]));
        let is_shared = sites.iter().all(|&at| self.text.label(last_x(at)) == exit);
        if !is_shared || exit == label || exit == UNLABELLED {
            return label;
        }
        sites.iter_mut().for_each(|at| *at = last_x(*at));
        exit
    }

    /// Grows a most frequent pair into the maximal repeat that holds it. Moves `sites` to where
    /// that starts, and returns its length.
    ///
    /// Occurrences can then overlap by one symbol at most: a pair that they shared would be more
    /// frequent than this one. Trimming a repeat that ends as it starts removes that overlap too.
    fn grow(&mut self, label: u32, sites: &mut [u32]) -> usize {
        let Self { text, pairs, cursors, .. } = self;
        let frequency = sites.len() as u32;
        // A bare `xx` does not grow along its own run.
        let may_add = |added: u32, len: usize| {
            added != UNLABELLED && (added != label || len > 2) && pairs.count(added) >= frequency
        };
        let mut len = 2;
        cursors.clear();
        let last = text.next(sites[0]);
        if may_add(text.label(last), 3) {
            cursors.extend_from_slice(sites);
        }
        loop {
            let added = text.label(text.previous(sites[0]));
            if !may_add(added, len)
                || sites.iter().any(|&at| text.label(text.previous(at)) != added)
            {
                break;
            }
            sites.iter_mut().for_each(|at| *at = text.previous(*at));
            len += 1;
        }
        while let Some(&first) = cursors.first() {
            let added = text.label(text.next(first));
            if !may_add(added, len) || cursors.iter().any(|&at| text.label(text.next(at)) != added)
            {
                break;
            }
            cursors.iter_mut().for_each(|at| *at = text.next(*at));
            len += 1;
        }
        len
    }

    /// Sets `body` to the `len` symbols from `at` on.
    fn spell(&mut self, mut at: u32, len: usize) {
        self.body.clear();
        for _ in 0..len {
            self.body.push(self.text.symbol(at));
            at = self.text.next(at);
        }
    }

    /// Replaces every run of `symbol`, with one rule for each length. `sites` has the start of
    /// each run among others. Returns as `replace` does.
    fn replace_runs(&mut self, symbol: u32, sites: &mut Vec<u32>) -> bool {
        sites.retain(|&at| self.text.symbol(self.text.previous(at)) != symbol);
        let mut by_length = std::collections::BTreeMap::<u32, Vec<u32>>::new();
        for &start in &*sites {
            let (mut at, mut len) = (start, 0);
            while self.text.symbol(at) == symbol {
                (at, len) = (self.text.next(at), len + 1);
            }
            by_length.entry(len).or_default().push(start);
        }
        by_length.into_iter().fold(true, |listed, (len, starts)| {
            let rule = self.rules.push(Body::Run(symbol, len));
            self.replace(&starts, len as usize, rule) && listed
        })
    }

    /// Puts `rule` in place of the `len` symbols at each of `sites`, and counts the pairs that this
    /// makes. Says whether there was room to list their places.
    fn replace(&mut self, sites: &[u32], len: usize, rule: u32) -> bool {
        let Self { text, pairs, seen, .. } = self;
        let first_new = pairs.next_label();
        seen.reset(2 * sites.len().min(rule as usize + 1));
        for (index, &at) in sites.iter().enumerate() {
            if let Some(&ahead) = sites.get(index + AHEAD) {
                hints::prefetch(&text.cells, ahead as usize - 1);
                hints::prefetch(&text.cells, ahead as usize + 4);
            }
            let before = text.previous(at);
            pairs.lose(text.relabel(before, UNLABELLED));
            let after = text.replace(at, len, rule, |label| pairs.lose(label));

            let (left, right) = (text.symbol(before), text.symbol(after));
            if left != SEPARATOR {
                pairs.sight(text, seen.entry(left, rule), before);
            }
            if right != SEPARATOR && sites.get(index + 1) != Some(&after) {
                pairs.sight(text, seen.entry(rule, right), at);
            }
        }
        pairs.list_new(text, first_new, sites)
    }

    fn enqueue(&mut self, first: u32) {
        let waiting = self.queue.waiting().len();
        for label in first..self.pairs.next_label() {
            self.queue.push(label, self.pairs.count(label));
        }
        self.sort_waiting(waiting);
    }

    /// For RePair(PS), sorts the waiting pairs from index `from` on by their larger symbol, then by
    /// the smaller. Pairs that come later hold a newer symbol, so they keep that order.
    fn sort_waiting(&mut self, from: usize) {
        let Self { algorithm, text, pairs, queue, .. } = self;
        if *algorithm == Algorithm::RePairPs {
            queue.waiting()[from..].sort_by_cached_key(|&label| {
                let at = pairs.first(text, label)?;
                let (left, right) = (text.symbol(at), text.symbol(text.next(at)));
                Some((left.max(right), left.min(right)))
            });
        }
    }
}
