//! The section that says which snapshots begin in an archive, and at which entries.

use super::fields::{Fields, put_delta, put_varint};
use crate::error::{Error, Result};

/// The limit on the length of a label.
pub(crate) const MAX_LABEL: usize = 1024;

const MAX_NUMBER: u64 = 1 << 48;

/// The start of one snapshot.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Mark {
    pub number: u64,
    /// In seconds from the Unix epoch.
    pub time: Option<i64>,
    pub label: Option<String>,
    /// How many tables of the archive come before its first entry, and how many entries of the next.
    pub start: (u32, u32),
}

/// Refuses a label that the format cannot hold, or that could be taken for a number.
pub(crate) fn check_label(label: &str) -> Result<()> {
    if label.len() > MAX_LABEL
        || label.contains('\0')
        || label.bytes().all(|byte| byte.is_ascii_digit())
    {
        return Err(Error::invalid(
            "a label must have 1 to 1024 bytes, no NUL, and not only digits",
        ));
    }
    Ok(())
}

/// What may still be listed in an archive.
#[derive(Clone, Copy, Default)]
pub(crate) enum Allowance {
    #[default]
    Several,
    One,
    Spent,
}

impl Allowance {
    pub(crate) fn new(has_snapshots: bool) -> Self {
        if has_snapshots { Self::Several } else { Self::One }
    }

    /// Checks a list that comes after at most so many `tables` of its archive.
    pub(crate) fn admit(&mut self, marks: &[Mark], tables: u32) -> Result<()> {
        Err(Error::corrupt(match std::mem::replace(self, Self::Spent) {
            Self::Spent => "the archive has a second list of snapshots",
            Self::One if marks.len() > 1 => "features does not announce several snapshots",
            _ if marks.iter().any(|mark| mark.start > (tables, 0)) => {
                "a snapshot begins after the last table"
            }
            _ => return Ok(()),
        }))
    }
}

pub(crate) fn write(marks: &[Mark]) -> Vec<u8> {
    let (mut out, mut last_time) = (Vec::new(), 0);
    for Mark { number, time, label, start } in marks {
        for value in [*number, start.0.into(), start.1.into(), time.is_some().into()] {
            put_varint(&mut out, value);
        }
        time.inspect(|&time| put_delta(&mut out, &mut last_time, time));
        out.extend(label.iter().flat_map(|label| label.bytes()).chain([0]));
    }
    out
}

pub(crate) fn parse(payload: &[u8]) -> Result<Vec<Mark>> {
    let (mut fields, mut marks, mut last_time) = (Fields(payload), Vec::<Mark>::new(), 0);
    while marks.is_empty() || !fields.0.is_empty() {
        let number = fields.varint("number", MAX_NUMBER)?;
        let (table, entry) =
            (fields.varint("table", u32::MAX.into())?, fields.varint("entry", 1 << 22)?);
        let time =
            (fields.varint("has_time", 1)? == 1).then(|| fields.delta("time", &mut last_time));
        let (time, start) = (time.transpose()?, (table as u32, entry as u32));
        let label = str::from_utf8(fields.string()?).ok().filter(|label| label.len() <= MAX_LABEL);
        let label = label.ok_or_else(|| Error::corrupt("a label is too long or not UTF-8"))?;
        let is_in_order = match marks.last() {
            Some(last) => number > last.number && start >= last.start,
            None => number > 0 && start == (0, 0),
        };
        if !is_in_order {
            return Err(Error::corrupt("the snapshots are out of order"));
        }
        marks.push(Mark {
            number,
            time,
            label: (!label.is_empty()).then(|| label.to_owned()),
            start,
        });
    }
    Ok(marks)
}
