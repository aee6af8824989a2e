//! Inputs that are hard on a grammar, or that xz finds easy: the time to create, beside xz and zstd.

use std::fs;
use std::iter::repeat_with;

use fastrand::Rng;

use crate::generate::Prose;
use crate::support::{Result, print_table, rounded, typical_seconds};
use crate::{Scratch, row};

/// Gives the next part of an input, which may depend on what it has so far.
type Grow = fn(&mut Rng, &[u8]) -> Vec<u8>;

const KINDS: [(&str, Grow); 8] = [
    ("random bytes", |rng, _| drawn(|| rng.u8(..))),
    ("random 7-bit bytes", |rng, _| drawn(|| rng.u8(..128))),
    ("random letters", |rng, _| drawn(|| rng.alphanumeric() as u8)),
    ("two random letters", |rng, _| drawn(|| rng.u8(b'x'..=b'y'))),
    ("random words", |rng, _| Prose::new(rng.u64(..)).lines(PART / 45).concat()),
    ("copies of noise, 1% changed", changed_copy),
    ("runs of random length", |rng, _| vec![rng.u8(..); rng.usize(1..200)]),
    ("zeros", |_, _| vec![0; PART]),
];

const PART: usize = 1 << 20;

/// Each has its output thrown away, so no disk is timed. The first is the measure.
const TOOLS: [(&str, &str); 5] = [
    ("xz -9", "xz -9 -T1 -c in"),
    ("zstd -3", "zstd -q -3 --single-thread -c in"),
    ("rpg --fast", "rpg create -T1 -o - --fast in"),
    ("rpg", "rpg create -T1 -o - in"),
    ("rpg --best", "rpg create -T1 -o - --best in"),
];

pub fn run(scratch: &Scratch, len: usize) -> Result {
    let mut rows = vec![[row([""]), row(TOOLS.map(|(name, _)| name))].concat()];
    for (name, grow) in KINDS {
        let (mut rng, mut input) = (Rng::with_seed(1), Vec::new());
        while input.len() < len {
            input.extend(grow(&mut rng, &input));
        }
        fs::write(scratch.path("in"), &input[..len])?;
        let time = |(_, line): &(_, &str)| typical_seconds(|| Ok(scratch.run(line)?.seconds));
        let times = TOOLS.iter().map(time).collect::<Result<Vec<_>>>()?;
        let cell = |&time: &f64| format!("{} ({})", rounded(time), rounded(times[0] / time));
        rows.push([row([name]), times.iter().map(cell).collect()].concat());
    }
    print_table("Seconds to create (times as fast as `xz -9`)", &rows);
    Ok(())
}

fn drawn(byte: impl FnMut() -> u8) -> Vec<u8> {
    repeat_with(byte).take(PART).collect()
}

fn changed_copy(rng: &mut Rng, before: &[u8]) -> Vec<u8> {
    let Some(last) = before.last_chunk::<PART>() else { return drawn(|| rng.u8(..)) };
    last.iter().map(|&byte| if rng.u8(..100) == 0 { rng.u8(..) } else { byte }).collect()
}
