//! The filter `numbers`.

use std::collections::{BTreeMap, VecDeque};

use super::magnitudes::{Models, Nibbles};
use crate::decoder::coded::Coded;
use crate::decoder::trace::{branch, case};
use crate::decoder::{Result, must};

const VALUES: u64 = 1 << 59;

#[derive(Default)]
struct Places {
    column: usize,
    nth: usize,
    tail: u64,
    quoted: bool,
    begun: bool,
}

#[derive(Default)]
struct Field {
    last: u64,
    step: u64,
    shift: u64,
    echo: usize,
    last_way: usize,
    recent: Vec<u64>,
    heirs: Nibbles,
}

#[derive(Default)]
struct State {
    fields: BTreeMap<(usize, u64), Field>,
    heirs: usize,
    parents: Nibbles,
    of_kind: [u64; 9],
    followers: BTreeMap<u64, u64>,
    numbers: Vec<u64>,
    /// The place and the number of each in each record.
    records: Vec<VecDeque<(usize, u64)>>,
    distance: i64,
    beside: VecDeque<(usize, u64)>,
    mood: usize,
}

pub fn undo(rest: &[u8], stream: &[u8], numbers: u64) -> Result<Vec<u8>> {
    let placeholders = rest.iter().filter(|byte| (b'0'..=b'8').contains(byte)).count();
    must(placeholders as u64 == numbers, "there are as many placeholders as numbers")?;
    let (mut coded, mut state, mut at) = (Coded::new(stream), State::default(), Places::default());
    let mut output = Vec::new();
    for &byte in rest {
        at.tail = at.tail << 8 | u64::from(byte);
        match byte {
            b'0'..=b'8' => {
                let kind = case("a number's kind", usize::from(byte - b'0'), 9);
                output.extend(spell(kind, state.read(&mut coded, kind, &at)?).bytes());
                (at.begun, at.nth) = (true, (at.nth + 1).min(31));
                continue;
            }
            b'\n' => at = Places::default(),
            b'"' => at.quoted = !at.quoted,
            b'(' | b'[' | b'{'
                if branch("a bracket starts a record", !at.quoted && at.tail < 256) =>
            {
                at = Places::default();
            }
            b'\t' | b',' | b';' | b'|' if !branch("a separator is quoted", at.quoted) => {
                (at.column, at.nth, at.tail) = ((at.column + 1).min(255), 0, 0);
            }
            _ => {}
        }
        output.push(byte);
    }
    coded.end()?;
    Ok(output)
}

fn spell(kind: usize, n: u64) -> String {
    let (form, value) = ((n / VALUES) as usize, n % VALUES);
    match kind {
        0 => format!("{value:0form$}"),
        1 | 2 => {
            let mut digits = format!("{value:0least$}", least = form + 1);
            digits.insert(digits.len() - form, ['.', ','][kind - 1]);
            digits
        }
        3 => format!("{value:0form$x}"),
        4 => format!("{value:0form$X}"),
        5 => format!("{:02}:{:02}:{:02}", value % 86400 / 3600, value % 3600 / 60, value % 60),
        6 => {
            format!("{:04}-{:02}-{:02}", value / 372 % 10000, value % 372 / 31 + 1, value % 31 + 1)
        }
        _ => spell(6, value / 86400) + [" ", "T"][kind - 7] + &spell(5, value),
    }
}

fn find_twin(beside: &mut VecDeque<(usize, u64)>, place: usize) -> u64 {
    for _ in 0..8 {
        let Some(&(other, number)) = beside.front().filter(|first| first.0 <= place) else { break };
        beside.pop_front();
        if branch("a number beside is the twin", other == place) {
            return number;
        }
    }
    0
}

fn beside(records: &[VecDeque<(usize, u64)>], distance: i64) -> VecDeque<(usize, u64)> {
    if distance == 0 {
        VecDeque::new()
    } else {
        records[records.len() - 1 - distance as usize].clone()
    }
}

impl State {
    fn read(&mut self, coded: &mut Coded, kind: usize, at: &Places) -> Result<u64> {
        let place = 256 * at.column + at.nth;
        let is_full = self.fields.len() == 4096 && !self.fields.contains_key(&(place, at.tail));
        if branch("the fields are forgotten", is_full || self.heirs >= 1 << 17) {
            (self.fields, self.heirs) = (BTreeMap::new(), 0);
        }
        let new = || Field { last: self.of_kind[kind], echo: 1, last_way: 12, ..Field::default() };
        let field = self.fields.entry((place, at.tail)).or_insert_with(new);
        if !at.begun {
            self.records.push(VecDeque::new());
            self.beside = beside(&self.records, self.distance);
        }
        let back = |n| self.numbers.iter().rev().nth(n - 1).copied().unwrap_or(0);
        let f = back(1).wrapping_add(at.tail.wrapping_mul(0x2545_f491_4f6c_dd1d));
        let f = f.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48;
        let mut twin = find_twin(&mut self.beside, place);

        coded.begin_item()?;
        self.heirs -= field.heirs.len();
        let mut read =
            Models { coded, nibbles: &mut field.heirs, parents: Some(&mut self.parents) };
        let mut w = read.nibble(("way", [field.last_way, self.mood]))?;
        if branch("there is a jump", w == 12) {
            self.distance += read.signed(("jump", [0, 0]))?;
            let leads_back = (0..self.records.len() as i64).contains(&self.distance);
            must(!at.begun && leads_back, "a jump starts a record and leads to one")?;
            self.beside = beside(&self.records, self.distance);
            twin = find_twin(&mut self.beside, place);
            w = read.nibble(("way", [field.last_way, self.mood]))?;
        }
        must(w < 12, "w is below 12")?;
        let n = match case("w", w, 12) {
            0 => field.last,
            1 => field.last.wrapping_add(field.step),
            2 => self.followers.get(&f).copied().unwrap_or(0),
            3 => twin,
            4 => twin.wrapping_add(field.shift),
            5 => back(field.echo),
            6 => {
                field.echo = read.nibble(("echo_back", [0, 0]))? + 1;
                back(field.echo)
            }
            7 => {
                let rank = read.magnitude(("rank", [0, 0]))? as usize;
                must(rank < field.recent.len(), "a number's rank exists")?;
                field.recent.remove(rank)
            }
            _ => from_base(&mut read, kind, w, [0, field.last, self.of_kind[kind], twin][w - 8])?,
        };
        if w >= 7 {
            field.recent.insert(0, n);
            field.recent.truncate(1024);
        }
        if w != 0 {
            field.step = n.wrapping_sub(field.last);
        }
        if n != twin {
            field.shift = n.wrapping_sub(twin);
        }
        (field.last, self.of_kind[kind], field.last_way) = (n, n, w);
        self.followers.insert(f, n);
        self.mood = usize::from(w > 0) + usize::from(w >= 6);
        self.heirs += field.heirs.len();
        self.numbers.push(n);
        self.records.last_mut().unwrap().push_back((place, n));
        Ok(n)
    }
}

fn from_base(read: &mut Models, kind: usize, w: usize, base: u64) -> Result<u64> {
    let form = if kind <= 4 { read.chain(("new_form", [0, 0]), 3)? % 32 } else { 0 };
    let mut from = i128::from(base % VALUES);
    if kind == 1 || kind == 2 {
        let e = form as i32 - (base / VALUES) as i32;
        let scale = 10i128.pow(e.unsigned_abs().min(18));
        from = if branch("a fraction is no shorter than its base's", e >= 0) {
            from * scale
        } else {
            from / scale
        };
    }
    let radix: i128 = [10, 10, 10, 16, 16, 60, 10, 60, 60][kind];
    let (s, mut d) = (read.nibble(("power", [w, 0]))?, 0);
    if s < 14 {
        let m = i128::from(read.magnitude(("left", [w, usize::from(s >= 2)]))?);
        let passed = if branch("the radix does not divide what is left", s < 12) {
            m / (radix - 1)
        } else {
            0
        };
        d = (m + 1 + passed) * radix.pow(s as u32 / 2);
    }
    let value = if s % 2 == 0 { from + d } else { from - d };
    Ok(form as u64 * VALUES + value.rem_euclid(VALUES.into()) as u64)
}
