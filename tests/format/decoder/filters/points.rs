//! The filters `points` and `strands`.

use super::ADDS_UP;
use super::magnitudes::{Models, Name, Nibbles};
use crate::decoder::coded::{AdaptiveByte, Coded, Each, bits};
use crate::decoder::conventions::Fields;
use crate::decoder::trace::{branch, case};
use crate::decoder::{Result, must};

#[derive(Clone, Copy)]
struct Source {
    reverse: bool,
    offset: i64,
}

impl Source {
    /// The byte that it has for the end of `output`.
    fn has(self, output: &[u8]) -> Result<u8> {
        let p = output.len() as i64;
        let partner = if self.reverse { self.offset - p } else { p - self.offset };
        must((0..p).contains(&partner), "a partner is from 0 to p − 1")?;
        Ok(match output[partner as usize] {
            byte if !self.reverse => byte,
            b'A' => b'T',
            b'T' => b'A',
            b'C' => b'G',
            b'G' => b'C',
            byte => byte,
        })
    }
}

fn name(name: &'static str) -> Name {
    (name, [0, 0])
}

pub fn undo(rest: &[u8], stream: &[u8], size: usize, strands: bool) -> Result<Vec<u8>> {
    let (mut rest, mut coded) = (Fields::new(rest, ADDS_UP), Coded::new(stream));
    let mut read = Models { coded: &mut coded, nibbles: &mut Nibbles::new(), parents: None };
    let mut change = Each::<AdaptiveByte, 1>::default();
    let mut sources = vec![Source { reverse: false, offset: 1 }; 64];
    let (mut last, mut pace, mut pair, mut output) = (0, 0, 0, Vec::new());
    let fits = |p: usize, more: u64| must(p as u64 + more <= size as u64, ADDS_UP);
    while output.len() < size {
        let (p, class) = (output.len(), (pace / 16).min(11));
        read.coded.begin_item()?;
        last = read.nibble(("step", [last, class]))?;
        must(last < 6 || last == 6 && strands, "a step is one that the filter has")?;
        match case("step", last, 7) {
            0 => {
                let count = 1 + read.magnitude(name("text_count"))?;
                fits(p, count)?;
                output.extend(rest.bytes(count)?);
            }
            1 => {
                let count = 1 + read.magnitude(name("base_count"))?;
                fits(p, count)?;
                for _ in 0..count.div_ceil(2) {
                    read.coded.begin_item()?;
                    pair = read.nibble(("bases", [pair, 0]))?;
                    output.extend([b"ACGT"[pair / 4], b"ACGT"[pair % 4]]);
                }
                output.truncate(p + count as usize);
            }
            2 => output.push(change.at([sources[0].has(&output)?.into()]).read(read.coded)?),
            3 | 4 => {
                let rank = read.magnitude(name(["recent_rank", "shift_rank"][last - 3]))? as usize;
                must(rank < 64, "a source's rank exists")?;
                let mut source = if last == 3 { sources.remove(rank) } else { sources[rank] };
                if last == 4 {
                    source.offset += read.signed(name("shift"))?;
                }
                sources.insert(0, source);
            }
            _ => {
                let (distance, reverse) = (read.magnitude(name("distance"))? as i64, last == 6);
                let offset = if reverse { 2 * p as i64 - distance } else { distance };
                sources.insert(0, Source { reverse, offset });
            }
        }
        sources.truncate(64);
        if last >= 2 {
            let m = read.magnitude(("length", [class, usize::from(last != 2)]))?;
            pace = (3 * pace + 16 * bits(m as usize)) / 4;
            fits(output.len(), m + u64::from(last != 2))?;
            for _ in 0..m + u64::from(last != 2) {
                output.push(sources[0].has(&output)?);
            }
        }
    }
    must(rest.rest.is_empty(), ADDS_UP)?;

    read.coded.begin_item()?;
    let (stretches, mut end) = (read.magnitude(name("stretches"))?, 0);
    branch("there is lower case", stretches > 0);
    for _ in 0..stretches {
        read.coded.begin_item()?;
        let start = end + read.magnitude(name("gap"))? as usize;
        end = start + read.magnitude(name("more"))? as usize + 1;
        fits(end, 0)?;
        output[start..end].make_ascii_lowercase();
    }
    coded.end()?;
    Ok(output)
}
